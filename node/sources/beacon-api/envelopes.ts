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
  /** By block root; `false` where the node had none. */
  readonly #ahead = new LRUCache<Hex, EnvelopeInput | false>({ max: KEPT_AHEAD });
  /** The signature of the copy that the engine has refused, by block root. It need not be asked at every poll. */
  readonly #refused = new LRUCache<Hex, Hex>({ max: 64 });
  readonly #skippedUntil = new Map<Upstream, number>();
  #hasGoneWithout = false;

  constructor({ node, pool, signal }: { node: BeaconNode; pool: Pool; signal: AbortSignal }) {
    this.#pool = pool;
    this.#node = node;
    this.#signal = signal;
  }

  /** For a block that is downloaded ahead of its turn. The envelope of a node's head is not out yet as a rule. */
  async downloadAhead({ client, head }: Upstream, block: BlockInput, signal: AbortSignal): Promise<void> {
    if (!bidOf(block) || block.slot >= (head?.slot ?? 0) || this.#ahead.has(block.root)) return;
    // After a fault it is asked for again in its turn.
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
    // The engine's error may have passed, or it may have been upgraded. The node's rests space these attempts out.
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

  /** One that hangs would cost a timeout for every block, so it is left alone for a while. */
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

  /** For a payload that no block needs so far. A fault holds nothing up, and only earns a few more attempts. */
  async tryImport(upstream: Upstream, block: BlockRef): Promise<void> {
    // First, so that an event which comes during the download is kept.
    const attempts = upstream.payloads.remove(block.root);
    try {
      await this.#import(upstream, block);
      upstream.envelopes.clear();
    } catch (error) {
      const fault = asServerFault(error);
      // What it has pruned does not come back. At its head, the cause is more likely an execution client that is down.
      if (fault.kind === "missing" && block.slot < (upstream.head?.slot ?? 0)) return;
      upstream.envelopes.note(new ServerFault("failing", `fails to serve an envelope: it ${fault.message}`));
      upstream.payloads.add(block, attempts);
      upstream.payloads.postpone(block.root, fault.retryAfterMs);
    }
  }

  /** Those that the node has announced, or failed to serve. Each is asked for when its block is in. */
  async importAnnounced(upstream: Upstream, throughSlot: Slot): Promise<void> {
    for (const block of upstream.payloads.due(throughSlot)) {
      if (this.#node.chain.getBlock(block.root)) await this.tryImport(upstream, block);
      else upstream.payloads.postpone(block.root, 0);
    }
  }
}
