import { LRUCache } from "lru-cache";
import type { Hex } from "../../../core/bytes.ts";
import type { Slot } from "../../../core/chain/units.ts";
import { prefetch } from "../../../core/prefetch.ts";
import type { BeaconNode } from "../../beacon-node.ts";
import { BlockError } from "../../chain/block-error.ts";
import type { ImportHints } from "../../chain/chain.ts";
import { backersOf, mayBeOtherRules, UnsupportedForkRulesError } from "../../chain/unsupported-fork-rules.ts";
import type { BlockInput } from "../../encoding/block.ts";
import type { WallClock } from "../wall-clock.ts";
import type { BlockRef } from "./client/client.ts";
import { downloadBlock } from "./client/download.ts";
import { ServerFault } from "./client/fault.ts";
import type { Pool } from "./client/pool.ts";
import type { Upstream } from "./client/upstream.ts";
import { Envelopes } from "./envelopes.ts";

export interface BranchImporterDependencies {
  node: BeaconNode;
  pool: Pool;
  clock: WallClock;
  signal: AbortSignal;
  onImported(block: BlockRef): Promise<void>;
}

export const PREFETCH_WINDOW = 8;
/** The walk back to a known ancestor keeps this many blocks in memory. The rest are downloaded again for import. */
const KEPT_BLOCKS = 16;
const REMEMBERED_LINKS = 2 ** 16;

/** Imports a block and its unknown ancestors. A beacon node's misbehaviour is thrown as a ServerFault. */
export class BranchImporter {
  readonly envelopes: Envelopes;
  readonly #lastSlot: Slot;
  readonly #dependencies: BranchImporterDependencies;
  /**
   * The slot and parent of each block seen on a walk back, so that an interrupted walk resumes where it stopped. The
   * root commits to both, so they hold whichever node served the block.
   */
  readonly #links = new LRUCache<Hex, { slot: Slot; parentRoot: Hex }>({ max: REMEMBERED_LINKS });

  /** Nothing after `lastSlot` can be verified. */
  constructor({ lastSlot }: { lastSlot: Slot }, dependencies: BranchImporterDependencies) {
    this.envelopes = new Envelopes(dependencies);
    this.#lastSlot = lastSlot;
    this.#dependencies = dependencies;
  }

  /** Whether the block is worth importing. Finalized slots are left out, as fork choice has pruned them. */
  wants({ root, slot }: BlockRef): boolean {
    const { chain } = this.#dependencies.node;
    return slot > chain.finalizedSlot && slot <= this.#lastSlot && !chain.getBlock(root);
  }

  /** `tip` is the block, or its root if it has yet to be downloaded. */
  async importBranch(upstream: Upstream, tip: BlockInput | Hex): Promise<void> {
    const kept = typeof tip === "string" ? [] : [tip];
    const roots = await this.#walkBack(upstream, typeof tip === "string" ? tip : tip.root, kept);
    const load = async (root: Hex, signal: AbortSignal) =>
      kept.find((block) => block.root === root) ?? this.#download(upstream, root, signal);
    const { signal } = this.#dependencies;
    for await (const [, block] of prefetch(roots.reverse(), load, { window: PREFETCH_WINDOW, signal })) {
      await this.#import(upstream, block);
    }
  }

  /** The roots from `tip` back to the first block that we have. Leaves the oldest blocks that it saw in `kept`. */
  async #walkBack(upstream: Upstream, tip: Hex, kept: BlockInput[]): Promise<Hex[]> {
    const { node, signal } = this.#dependencies;
    const roots: Hex[] = [];
    let childSlot = Number.POSITIVE_INFINITY;
    for (let root = tip; !node.chain.getBlock(root); ) {
      let link = kept.find((block) => block.root === root) ?? this.#links.get(root);
      if (!link) {
        const block = await this.#download(upstream, root, signal);
        if (kept.push(block) > KEPT_BLOCKS) kept.shift();
        link = block;
      }
      const { slot, parentRoot } = link;
      this.#links.set(root, { slot, parentRoot });
      // Slots must strictly decrease, which guarantees that the walk ends whatever the beacon node serves.
      if (slot >= childSlot) throw blame(new BlockError(childSlot, { code: "not_after_parent", parentSlot: slot }));
      const { finalizedSlot } = node.chain;
      if (slot <= finalizedSlot) throw blame(new BlockError(slot, { code: "before_finality", finalizedSlot }));
      this.#holdBackIfEarly(slot);
      roots.push(root);
      [root, childSlot] = [parentRoot, slot];
    }
    return roots;
  }

  #holdBackIfEarly(slot: Slot): void {
    const { clock, node } = this.#dependencies;
    const waitMs = clock.msUntilAllowed(slot);
    if (waitMs === 0) return;
    const message = `has a block at slot ${slot}, which by this machine's clock is in the future`;
    throw new ServerFault("early", message, { retryAfterMs: Math.min(waitMs, node.chain.config.SLOT_DURATION_MS) });
  }

  async #download({ client }: Upstream, root: Hex, signal: AbortSignal): Promise<BlockInput> {
    const block = await downloadBlock(client, this.#dependencies.node.chain.config, root, signal);
    if (block) return block;
    throw new ServerFault("missing", `does not serve block ${root}, which its chain needs (has it pruned that far?)`);
  }

  async #import(upstream: Upstream, block: BlockInput): Promise<void> {
    const { node, clock, onImported } = this.#dependencies;
    if (block.slot > this.#lastSlot) {
      throw new ServerFault("invalid", `gave a wrong slot for block ${block.root}, which is at slot ${block.slot}`);
    }
    const catchingUp = block.slot < (upstream.head?.slot ?? 0);
    const parent = node.chain.getBlock(block.parentRoot);
    let trust: ImportHints = {};
    if (parent && node.chain.lacksParentPayload(block)) trust = await this.envelopes.importFor(upstream, block, parent);
    // At the head the parent's envelope may have come late, though this block does not build on it.
    else if (parent && !catchingUp) await this.envelopes.tryImport(upstream, parent);
    try {
      await node.importBlock(block, { catchingUp, ...trust, ...clock.timeliness(block.slot) });
    } catch (error) {
      if (!(error instanceof BlockError)) throw error;
      // The user's own beacon node has accepted this block, so one backer is enough to suspect other fork rules.
      const isDisputed = mayBeOtherRules(block, error.fault) && backersOf(node.chain, block).length > 0;
      throw isDisputed ? new UnsupportedForkRulesError(error.message) : blame(error);
    }
    this.#links.delete(block.root);
    upstream.blocks.clear();
    upstream.unverified = 0;
    await onImported(block);
    await this.envelopes.tryImport(upstream, block);
  }
}

function blame({ fault, message }: BlockError): ServerFault {
  switch (fault.code) {
    // The walk has found the parent, so it is unknown only if finality has just pruned it.
    case "unknown_parent":
    case "before_finality":
      return new ServerFault("conflicting", `is on a branch that finality has ruled out: ${message}`);
    case "unknown_parent_payload":
      return new ServerFault("missing", `does not serve an envelope that its chain needs: ${message}`, {
        summary: "does not serve a payload envelope that its chain builds on and has not finalized",
      });
    // The signature is outside the root, so another node may well have a good copy.
    case "bad_proposer_signature":
      return new ServerFault("invalid", `served a bad copy of a block: ${message}`);
    case "not_after_parent":
    case "too_far_after_parent":
    case "bad_signature":
    case "bad_state_root":
    case "invalid_transition":
      return new ServerFault("invalid", `served an invalid block: ${message}`);
    case "invalid_payload":
      return new ServerFault("condemned", `served an invalid block: ${message}`);
  }
}
