import { LRUCache } from "lru-cache";
import { type Hex, toHex } from "../../../core/bytes.ts";
import type { Slot } from "../../../core/chain/units.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import type { ImportHints } from "../../chain/chain.ts";
import { EnvelopeError } from "../../chain/envelope-error.ts";
import { type BlockInput, bidOf } from "../../encoding/block.ts";
import type { EnvelopeInput } from "../../encoding/envelope.ts";
import type { BlockRef } from "./client/client.ts";
import { downloadEnvelope } from "./client/download.ts";
import { asServerFault, ServerFault } from "./client/fault.ts";
import { blameForEnvelope } from "./client/lost-envelopes.ts";
import type { Pool } from "./client/pool.ts";
import type { Upstream } from "./client/upstream.ts";

/** Twice the blocks that are downloaded ahead. */
const KEPT_AHEAD = 16;
const SKIP_MS = 600_000;

/** Gets the envelopes of Gloas blocks. */
export class Envelopes {
  readonly #node: BeaconNode;
  readonly #pool: Pool;
  readonly #signal: AbortSignal;
  /** Prefetched envelopes by block root. `false` means that the node had none. */
  readonly #ahead = new LRUCache<Hex, EnvelopeInput | false>({ max: KEPT_AHEAD });
  /** The signatures of envelopes that the engine rejected, by block root, so that each poll does not resubmit them. */
  readonly #refused = new LRUCache<Hex, Hex>({ max: 64 });
  readonly #skippedUntil = new Map<Upstream, number>();
  #hasGoneWithout = false;

  constructor({ node, pool, signal }: { node: BeaconNode; pool: Pool; signal: AbortSignal }) {
    this.#pool = pool;
    this.#node = node;
    this.#signal = signal;
  }

  /** Prefetches the envelope of a prefetched block. The node's head is skipped, as its envelope is rarely out yet. */
  async downloadAhead({ client, head }: Upstream, block: BlockInput, signal: AbortSignal): Promise<void> {
    if (!bidOf(block) || block.slot >= (head?.slot ?? 0) || this.#ahead.has(block.root)) return;
    // A fault is ignored here: the envelope is requested again when its block is imported.
    await downloadEnvelope(client, this.#node.chain.config, block.root, signal).then(
      (envelope) => this.#ahead.set(block.root, envelope ?? false),
      asServerFault,
    );
  }

  /**
   * Gets the envelope that `block` builds on, from any node. Clients prune old ones and no balance depends on them, so
   * a block that the node has finalized may go without, as in an era file. Returns how the block is to be imported.
   */
  async importFor(upstream: Upstream, block: BlockInput, parent: BlockRef): Promise<ImportHints> {
    const { chain, log } = this.#node;
    // The engine gets another try, as its error may have been transient. The node's backoff spaces these tries out.
    this.#refused.delete(parent.root);
    const fault = await this.#import(upstream, parent).catch(asServerFault);
    if (!fault) upstream.lostEnvelopes.noteAnswer();
    for (const other of this.#pool.ranked()) {
      if (other !== upstream && chain.lacksParentPayload(block)) await this.#askOther(other, parent);
    }
    if (!chain.lacksParentPayload(block) || this.#refused.has(parent.root)) return {};
    const isLost = !fault || upstream.lostEnvelopes.isLoss(fault);
    if (!isLost || !(await upstream.hasFinalized(block.slot, this.#signal))) {
      if (fault) throw fault;
      return {};
    }
    if (!this.#hasGoneWithout) {
      log.warn(
        `${upstream.name} has lost the envelope of slot ${parent.slot}; finalized payloads that no node has are indexed without their contents`,
      );
    }
    this.#hasGoneWithout = true;
    return { withoutEnvelopes: true };
  }

  /** Tries another beacon node. After a timeout that node is skipped for a while, or every block would wait for it. */
  async #askOther(other: Upstream, block: BlockRef): Promise<void> {
    if (Date.now() < (this.#skippedUntil.get(other) ?? 0)) return;
    await this.#import(other, block).catch((error) => {
      if (asServerFault(error).isTimeout) this.#skippedUntil.set(other, Date.now() + SKIP_MS);
    });
  }

  /** Imports a block's envelope if we lack it and the node has it. What the node does wrong is thrown as a ServerFault. */
  async #import(upstream: Upstream, { root, slot }: BlockRef): Promise<void> {
    const { chain } = this.#node;
    if (!chain.awaitsEnvelope(root)) return;
    const ahead = this.#ahead.get(root);
    this.#ahead.delete(root);
    const envelope = ahead ?? (await downloadEnvelope(upstream.client, chain.config, root, this.#signal));
    if (!envelope || this.#refused.get(root) === toHex(envelope.signed.signature)) return;
    try {
      await this.#node.importEnvelope(envelope, { catchingUp: slot < (upstream.head?.slot ?? 0) });
    } catch (error) {
      if (!(error instanceof EnvelopeError)) throw error;
      // A builder's bad payload is no fault of the node, until its chain builds on it.
      if (error.fault.code === "invalid_payload") this.#refused.set(root, toHex(envelope.signed.signature));
      else if (error.fault.code !== "unknown_block") throw blameForEnvelope(envelope, error.message);
    }
  }

  /** Imports an envelope that no block builds on yet. A fault is not thrown, and only schedules a few retries. */
  async tryImport(upstream: Upstream, block: BlockRef): Promise<void> {
    // Removed before the download, so that an event which arrives during the download queues the block again.
    const attempts = upstream.payloads.remove(block.root);
    try {
      await this.#import(upstream, block);
      upstream.envelopes.clear();
    } catch (error) {
      const fault = asServerFault(error);
      // An old envelope is pruned, so is not retried. At the head, the node's execution client is more likely down.
      if (fault.kind === "missing" && block.slot < (upstream.head?.slot ?? 0)) return;
      upstream.envelopes.note(new ServerFault("failing", `fails to serve an envelope: it ${fault.message}`));
      upstream.payloads.add(block, attempts);
      upstream.payloads.postpone(block.root, fault.retryAfterMs);
    }
  }

  /** Imports the envelopes that the node has announced or failed to serve, each once its block is imported. */
  async importAnnounced(upstream: Upstream, throughSlot: Slot): Promise<void> {
    for (const block of upstream.payloads.due(throughSlot)) {
      if (this.#node.chain.getBlock(block.root)) await this.tryImport(upstream, block);
      else upstream.payloads.postpone(block.root, 0);
    }
  }
}
