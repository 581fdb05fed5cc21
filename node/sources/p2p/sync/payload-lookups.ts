import type { Hex } from "../../../../core/bytes.ts";
import { describeError, UserError } from "../../../../core/errors.ts";
import type { BeaconNode } from "../../../beacon-node.ts";
import type { EnvelopeInput } from "../../../encoding/envelope.ts";
import type { BlockWithData } from "../availability/availability.ts";
import { gatherSidecars } from "../availability/fetch-sidecars.ts";
import { metrics } from "../metrics.ts";
import { leastBusy, type Peer } from "../peers/peer.ts";
import { orNull } from "../req-resp/client.ts";
import type { LookupDependencies, LookupResult } from "./lookup-types.ts";

export interface PayloadLookupDependencies extends LookupDependencies {
  node: Pick<BeaconNode, "storedBlock">;
}

interface PayloadLookup {
  pending: BlockWithData;
  /** Peers that build on the payload or attest to it, and so must have the envelope and their custody columns. */
  claimers: Set<Peer>;
  /** Peers that may have the envelope, but are not penalised if they lack it. */
  others: Set<Peer>;
  asked: Set<Peer>;
  failures: number;
  /** Gossip has brought the envelope, so a download need not be waited for. */
  offered: PromiseWithResolvers<void>;
  result: Promise<LookupResult>;
}

/** The attempts allowed for a block, its envelope and its columns together. */
export const MAX_ATTEMPTS = 4;
/** Each search is for an imported block, so only a long period without finality comes near this limit. */
const MAX_SEARCHES = 32;

/** From Gloas on, fetches and imports the envelope and the columns of a block that is already imported. */
export class PayloadLookups {
  readonly #dependencies: PayloadLookupDependencies;
  readonly #running = new Map<Hex, PayloadLookup>();

  constructor(dependencies: PayloadLookupDependencies) {
    this.#dependencies = dependencies;
  }

  get size(): number {
    return this.#running.size;
  }

  /** For a payload that these peers claim to have imported. `failures` are those of its block. It never rejects. */
  search(root: Hex, claimers: readonly Peer[], failures = 0): Promise<LookupResult> {
    return this.#join(root, MAX_SEARCHES, (lookup) => {
      // The first claim resets the attempts, so that asking peers which claimed nothing does not use them up.
      if (lookup.claimers.size === 0) lookup.failures = failures;
      for (const peer of claimers) {
        // A new claimer is asked again, as it may have got the envelope since we last asked.
        if (!lookup.claimers.has(peer)) lookup.asked.delete(peer);
        lookup.claimers.add(peer);
      }
    });
  }

  /** For a payload that may have been withheld or pruned, so that these peers are not to blame if they lack it. */
  inquire(root: Hex, peers: readonly Peer[]): Promise<LookupResult> {
    return this.#join(root, MAX_SEARCHES, ({ others }) => {
      for (const peer of peers) others.add(peer);
    });
  }

  /** For an envelope that has passed gossip validation. */
  offer(input: EnvelopeInput, from: Peer): void {
    void this.#join(input.root, Number.POSITIVE_INFINITY, ({ pending, offered }) => {
      pending.envelope = { input, from, via: "gossip" };
      offered.resolve();
    });
  }

  #join(root: Hex, limit: number, change: (lookup: PayloadLookup) => void): Promise<LookupResult> {
    if (this.#dependencies.chain.hasEnvelope(root)) return Promise.resolve("imported");
    const lookup = this.#running.get(root) ?? (this.size < limit ? this.#start(root) : null);
    if (lookup) change(lookup);
    return lookup?.result ?? Promise.resolve("dropped");
  }

  #start(root: Hex): PayloadLookup | null {
    const { chain, node, importer, availability, onFatal } = this.#dependencies;
    // The starting state's block is not stored. Its payload is taken on trust, and left to backfill.
    const block = chain.awaitsEnvelope(root) && !importer.isPaused && node.storedBlock(root);
    if (!block) return null;
    const { promise: result, resolve } = Promise.withResolvers<LookupResult>();
    const lookup: PayloadLookup = {
      pending: availability.expect(block),
      claimers: new Set(),
      others: new Set(),
      asked: new Set(),
      failures: 0,
      offered: Promise.withResolvers(),
      result,
    };
    this.#running.set(root, lookup);
    // Deferred, so that the caller can add its peers or its envelope.
    queueMicrotask(async () => {
      const outcome = await this.#run(lookup).catch((error) => {
        onFatal(error);
        return "dropped" as const;
      });
      this.#running.delete(root);
      metrics.lookups.inc({ part: "payload", result: outcome });
      resolve(outcome);
    });
    return lookup;
  }

  async #run(lookup: PayloadLookup): Promise<LookupResult> {
    const { chain, importer, log } = this.#dependencies;
    const { pending, claimers, others, asked } = lookup;
    const { root } = pending.block;
    for (; lookup.failures < MAX_ATTEMPTS; lookup.failures++) {
      if (!chain.awaitsEnvelope(root) || importer.isPaused) return chain.hasEnvelope(root) ? "imported" : "dropped";
      const server = pending.envelope
        ? null
        : (leastBusy(claimers.difference(asked)) ?? leastBusy(others.difference(asked)));
      if (server === undefined) break;
      await this.#attempt(lookup, server).catch((error) => {
        if (error instanceof UserError) throw error;
        // Any other error is our own: nobody is penalised, and we try again.
        log.debug(`looking up the payload of ${root}: ${describeError(error)}`);
      });
    }
    return chain.hasEnvelope(root) ? "imported" : "failed";
  }

  async #attempt(lookup: PayloadLookup, server: Peer | null): Promise<void> {
    const { importer } = this.#dependencies;
    const { pending, claimers } = lookup;
    const gatherColumns = () =>
      gatherSidecars(pending, { claimers, isNew: pending.envelope?.via === "gossip" }, this.#dependencies);
    if (server) lookup.offered = Promise.withResolvers();
    const envelope = server && Promise.race([this.#download(lookup, server), lookup.offered.promise]);
    // If no peer claims the payload, columns are requested only once an envelope shows that it was revealed.
    if (claimers.size > 0) await Promise.all([envelope, gatherColumns()]);
    else await Promise.resolve(envelope).then(() => pending.envelope && gatherColumns());
    if (pending.isComplete && !importer.isPaused) await importer.importPayload(pending, "lookup");
  }

  async #download({ pending, claimers, asked }: PayloadLookup, from: Peer): Promise<void> {
    const { slot } = pending.block;
    // Read before the request, so that a peer is not penalised for a claim that it makes after answering.
    const isClaimer = claimers.has(from) && !from.hasFinalized(slot);
    asked.add(from);
    const answer = await this.#dependencies.requests.envelopesByRoot(from, [pending.block]).catch(orNull);
    const [input] = answer?.items ?? [];
    if (input) pending.envelope ??= { input, from, via: "request" };
    else if (answer && isClaimer) from.penalize("moderate", `it withheld the envelope of slot ${slot}`);
  }
}
