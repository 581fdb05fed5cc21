import { LRUCache } from "lru-cache";
import type { Hex } from "../../../../core/bytes.ts";
import { describeError, UserError } from "../../../../core/errors.ts";
import { BlockError } from "../../../chain/block-error.ts";
import { type BlockInput, bidOf } from "../../../encoding/block.ts";
import { ZERO_HASH } from "../../../fork-choice/payloads.ts";
import type { BlockWithData } from "../availability/availability.ts";
import { gatherSidecars } from "../availability/fetch-sidecars.ts";
import { isFinalForMost } from "../availability/final-payloads.ts";
import { metrics } from "../metrics.ts";
import { leastBusy, type Peer } from "../peers/peer.ts";
import { orNull } from "../req-resp/client.ts";
import { classifyFailure, penaltyFor } from "./import-failure.ts";
import type { LookupDependencies, LookupResult } from "./lookup-types.ts";
import { MAX_ATTEMPTS, type PayloadLookups } from "./payload-lookups.ts";

export interface BlockLookupDependencies extends LookupDependencies {
  payloads: PayloadLookups;
}

interface Lookup {
  root: Hex;
  /** How many ancestors lie between this block and the block that started the search. */
  depth: number;
  /**
   * Peers that build on the block, attest to it or have it as head, so must serve it, and before Gloas its data too.
   */
  claimers: Set<Peer>;
  asked: Set<Peer>;
  failures: number;
  copy: { pending: BlockWithData; from: Peer; via: "gossip" | "lookup"; seenAt: number } | null;
  /** Gossip has brought the block, so a download need not be waited for. */
  offered: PromiseWithResolvers<void>;
  result: Promise<LookupResult>;
}

const MAX_LOOKUPS = 200;
/** Lookups kept free for gossiped blocks, as attestations to made-up roots could otherwise fill the table. */
const RESERVED_FOR_GOSSIP = 16;
const MAX_DEPTH = 64;

/** Fetches and imports single blocks by root, with their ancestors and data. Gossiped blocks are imported here too. */
export class Lookups {
  readonly #dependencies: BlockLookupDependencies;
  readonly #running = new Map<Hex, Lookup>();
  /** Roots that are not worth asking for again. */
  readonly #hopeless = new LRUCache<Hex, "invalid" | "dropped">({ max: 4096 });

  constructor(dependencies: BlockLookupDependencies) {
    this.#dependencies = dependencies;
  }

  isInvalid(root: Hex): boolean {
    return this.#hopeless.get(root) === "invalid";
  }

  /** For a root that these peers claim to have imported. It never rejects. */
  search(root: Hex, claimers: readonly Peer[], depth = 0): Promise<LookupResult> {
    const lookup = this.#find(root, depth, MAX_LOOKUPS - RESERVED_FOR_GOSSIP);
    if (typeof lookup === "string") return Promise.resolve(lookup);
    for (const peer of claimers) lookup.claimers.add(peer);
    return lookup.result;
  }

  /** Gets all that the block builds on: its parent, and then the parent's payload if the block shows it to be full and peers still have it. */
  async searchBelow(child: BlockInput, claimers: readonly Peer[], depth = 0): Promise<LookupResult> {
    const { chain, payloads, peers, availability } = this.#dependencies;
    const searching = this.search(child.parentRoot, claimers, depth);
    const lookup = this.#running.get(child.parentRoot);
    const result = await searching;
    if (result !== "imported" || !chain.lacksParentPayload(child)) return result;
    if (availability.isEnvelopeGone(child.parentRoot)) return result;
    const slot = chain.getBlock(child.parentRoot)?.slot ?? child.slot;
    if (!isFinalForMost(peers.ready, slot)) return payloads.search(child.parentRoot, claimers, lookup?.failures);

    // A peer that has the child may have pruned a finalized envelope, so it is not penalised for lacking it.
    const holders = peers.ready.filter((peer) => peer.reachesBackTo(slot) && peer.hasFinalized(slot));
    const outcome = await payloads.inquire(child.parentRoot, holders);
    if (outcome !== "failed") return outcome;
    availability.giveUpEnvelope(child.parentRoot);
    return "imported";
  }

  /** Imports a gossiped block whose proposer signature is valid. Forwarding a block is no claim to have imported it. */
  offer(block: BlockInput, from: Peer, seenAt: number): Promise<LookupResult> {
    const lookup = this.#find(block.root, 0, MAX_LOOKUPS);
    if (typeof lookup === "string") return Promise.resolve(lookup);
    lookup.copy ??= { pending: this.#dependencies.availability.expect(block), from, via: "gossip", seenAt };
    lookup.offered.resolve();
    return lookup.result;
  }

  #find(root: Hex, depth: number, limit: number): Lookup | LookupResult {
    const { chain, importer, payloads, onFatal } = this.#dependencies;
    if (chain.getBlock(root)) return "imported";
    const known = this.#hopeless.get(root) ?? this.#running.get(root);
    if (known) return known;
    if (depth >= MAX_DEPTH) return "too_deep";
    if (root === ZERO_HASH || importer.isPaused || this.#running.size + payloads.size >= limit) return "dropped";

    const { promise: result, resolve } = Promise.withResolvers<LookupResult>();
    const lookup: Lookup = {
      root,
      depth,
      claimers: new Set(),
      asked: new Set(),
      failures: 0,
      copy: null,
      offered: Promise.withResolvers(),
      result,
    };
    this.#running.set(root, lookup);
    // Deferred, so that the caller can add its peers or its block.
    queueMicrotask(async () => {
      const outcome = await this.#run(lookup).catch((error) => {
        onFatal(error);
        return "dropped" as const;
      });
      this.#running.delete(root);
      metrics.lookups.inc({ part: "block", result: outcome });
      resolve(outcome);
    });
    return lookup;
  }

  async #run(lookup: Lookup): Promise<LookupResult> {
    const { chain, importer, log } = this.#dependencies;
    for (; lookup.failures < MAX_ATTEMPTS; lookup.failures++) {
      if (chain.getBlock(lookup.root)) return "imported";
      if (importer.isPaused) return "dropped";
      const result = await this.#attempt(lookup).catch((error) => {
        if (error instanceof UserError) throw error;
        log.debug(`looking up ${lookup.root}: ${describeError(error)}`);
        // Any other error is our own: nobody is penalised, and we try again.
        return error instanceof BlockError ? this.#penalizeFor(lookup, error) : null;
      });
      if (result) return result;
    }
    return "failed";
  }

  /** Null if another attempt may do better. */
  async #attempt(lookup: Lookup): Promise<LookupResult | null> {
    const { chain, importer } = this.#dependencies;
    if (!lookup.copy) {
      const peer = leastBusy(lookup.claimers.difference(lookup.asked));
      if (!peer) return "failed";
      await Promise.race([this.#download(lookup, peer), lookup.offered.promise]);
    }
    if (!lookup.copy) return null;
    const { pending, from, via, seenAt } = lookup.copy;
    const { slot, parentRoot } = pending.block;
    const { finalizedSlot } = chain;
    if (slot <= finalizedSlot) throw new BlockError(slot, { code: "before_finality", finalizedSlot });
    if (!importer.accepts(slot)) return "dropped";
    if (!chain.getBlock(parentRoot) && slot - chain.head().slot > 2 * MAX_DEPTH) return "too_deep";

    const parent = await this.searchBelow(pending.block, [from, ...lookup.claimers], lookup.depth + 1);
    if (parent === "invalid") this.#hopeless.set(lookup.root, parent);
    if (parent !== "imported") return parent;
    // From Gloas on the data goes with the payload.
    if (!bidOf(pending.block)) {
      await gatherSidecars(pending, { claimers: lookup.claimers, isNew: via === "gossip" }, this.#dependencies);
      if (!pending.isComplete) return null;
    }
    if (importer.isPaused) return null;
    await importer.import([pending], { via, seenAt });
    from.reward();
    return "imported";
  }

  async #download(lookup: Lookup, from: Peer): Promise<void> {
    const { requests, availability } = this.#dependencies;
    lookup.asked.add(from);
    const answer = await requests.blockByRoot(from, lookup.root).then((block) => ({ block }), orNull);
    if (answer?.block)
      lookup.copy ??= { pending: availability.expect(answer.block), from, via: "lookup", seenAt: Date.now() };
    else if (answer) from.penalize("minor", `it does not serve block ${lookup.root}, which it claims`);
  }

  #penalizeFor(lookup: Lookup, error: BlockError): LookupResult | null {
    const { fault, message } = error;
    switch (classifyFailure(error)) {
      case "invalid": {
        // A block before finality may be canonical but pruned from fork choice. Only a chain that builds on it is
        // penalised.
        const isOld = fault.code === "before_finality";
        if (!isOld || lookup.depth > 0) for (const peer of lookup.claimers) peer.penalize(penaltyFor(fault), message);
        this.#hopeless.set(lookup.root, isOld ? "dropped" : "invalid");
        return isOld ? "dropped" : "invalid";
      }
      case "bad_copy":
        lookup.copy?.from.penalize("severe", message);
        [lookup.copy, lookup.offered] = [null, Promise.withResolvers()];
        return null;
      case "disputed":
        this.#hopeless.set(lookup.root, "dropped");
        return "dropped";
      case "blameless":
        return "dropped";
      case "unknown_parent":
        return null;
    }
  }
}
