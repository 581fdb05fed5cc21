import { LRUCache } from "lru-cache";
import type { Hex } from "../../../core/bytes.ts";
import type { Slot } from "../../../core/chain/units.ts";
import type { BlockRef } from "../../beacon-api/client.ts";
import { downloadEnvelope } from "../../beacon-api/download.ts";
import { ServerFault } from "../../beacon-api/fault.ts";
import type { Upstream } from "../../beacon-api/upstream.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import { EnvelopeError } from "../../chain/envelope-error.ts";
import { type BlockInput, bidOf } from "../../encoding/block.ts";
import type { EnvelopeInput } from "../../encoding/envelope.ts";

/** Twice the blocks that are downloaded ahead. */
const KEPT_AHEAD = 16;

/** Gets the envelopes of Gloas blocks. What a node does wrong is thrown as a ServerFault. */
export class Envelopes {
  readonly #node: BeaconNode;
  readonly #signal: AbortSignal;
  /** By block root; `false` where the node had none. */
  readonly #ahead = new LRUCache<Hex, EnvelopeInput | false>({ max: KEPT_AHEAD });
  /** The engine has refused these, and need not be asked at every poll. */
  readonly #condemned = new LRUCache<Hex, true>({ max: 64 });

  constructor({ node, signal }: { node: BeaconNode; signal: AbortSignal }) {
    this.#node = node;
    this.#signal = signal;
  }

  /** For a block that is downloaded ahead of its turn. The envelope of a node's head is not out yet as a rule. */
  async downloadAhead({ client, head }: Upstream, block: BlockInput, signal: AbortSignal): Promise<void> {
    if (!bidOf(block) || block.slot >= (head?.slot ?? 0) || this.#ahead.has(block.root)) return;
    this.#ahead.set(block.root, (await downloadEnvelope(client, this.#node.chain.config, block.root, signal)) ?? false);
  }

  /** Imports a block's envelope if we lack it and the node has it. */
  async import(upstream: Upstream, { root, slot }: BlockRef): Promise<void> {
    const { chain } = this.#node;
    if (!chain.awaitsEnvelope(root) || this.#condemned.has(root)) return;
    const ahead = this.#ahead.get(root);
    this.#ahead.delete(root);
    const envelope = ahead ?? (await downloadEnvelope(upstream.client, chain.config, root, this.#signal));
    if (!envelope) return;
    try {
      await this.#node.importEnvelope(envelope, { catchingUp: slot < (upstream.head?.slot ?? 0) });
    } catch (error) {
      if (!(error instanceof EnvelopeError)) throw error;
      // A builder's bad payload is no fault of the node, until its chain builds on it.
      if (error.fault.code === "invalid_payload") this.#condemned.set(root, true);
      else if (error.fault.code !== "unknown_block") {
        throw new ServerFault("invalid", `served an invalid envelope: ${error.message}`);
      }
    }
  }

  /** Those that the node has announced. Each is asked for once, when its block is in. */
  async importAnnounced(upstream: Upstream, throughSlot: Slot): Promise<void> {
    for (const block of upstream.payloads.due(throughSlot)) {
      if (!this.#node.chain.getBlock(block.root)) upstream.payloads.postpone(block.root, 0);
      else {
        upstream.payloads.remove(block.root);
        await this.import(upstream, block);
      }
    }
  }
}
