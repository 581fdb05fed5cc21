import { LRUCache } from "lru-cache";
import { type Hex, toHex } from "../../../core/bytes.ts";
import type { Slot } from "../../../core/chain/units.ts";
import type { BlockRef } from "../../beacon-api/client.ts";
import { downloadEnvelope } from "../../beacon-api/download.ts";
import { asServerFault, ServerFault } from "../../beacon-api/fault.ts";
import type { Upstream } from "../../beacon-api/upstream.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import { EnvelopeError } from "../../chain/envelope-error.ts";
import { type BlockInput, bidOf } from "../../encoding/block.ts";
import type { EnvelopeInput } from "../../encoding/envelope.ts";

/** Twice the blocks that are downloaded ahead. */
const KEPT_AHEAD = 16;

/** Gets the envelopes of Gloas blocks. */
export class Envelopes {
  readonly #node: BeaconNode;
  readonly #signal: AbortSignal;
  /** By block root; `false` where the node had none. */
  readonly #ahead = new LRUCache<Hex, EnvelopeInput | false>({ max: KEPT_AHEAD });
  /** The engine has refused these, and need not be asked at every poll. By signature, as another copy may be good. */
  readonly #refused = new LRUCache<Hex, true>({ max: 64 });

  constructor({ node, signal }: { node: BeaconNode; signal: AbortSignal }) {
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

  /** Imports a block's envelope if we lack it and the node has it. What the node does wrong is thrown as a ServerFault. */
  async import(upstream: Upstream, { root, slot }: BlockRef): Promise<void> {
    const { chain } = this.#node;
    if (!chain.awaitsEnvelope(root)) return;
    const ahead = this.#ahead.get(root);
    this.#ahead.delete(root);
    const envelope = ahead ?? (await downloadEnvelope(upstream.client, chain.config, root, this.#signal));
    if (!envelope || this.#refused.has(toHex(envelope.signed.signature))) return;
    try {
      await this.#node.importEnvelope(envelope, { catchingUp: slot < (upstream.head?.slot ?? 0) });
    } catch (error) {
      if (!(error instanceof EnvelopeError)) throw error;
      // A builder's bad payload is no fault of the node, until its chain builds on it.
      if (error.fault.code === "invalid_payload") this.#refused.set(toHex(envelope.signed.signature), true);
      else if (error.fault.code !== "unknown_block") {
        throw new ServerFault("invalid", `served an invalid envelope: ${error.message}`);
      }
    }
  }

  /** For a payload that no block needs so far. A fault holds nothing up, and only earns a few more attempts. */
  async tryImport(upstream: Upstream, block: BlockRef): Promise<void> {
    // First, so that an event which comes during the download is kept.
    const attempts = upstream.payloads.remove(block.root);
    try {
      await this.import(upstream, block);
      upstream.envelopes.clear();
    } catch (error) {
      const fault = asServerFault(error);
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
