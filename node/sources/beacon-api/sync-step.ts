import type { Slot } from "../../../core/chain/units.ts";
import { prefetch } from "../../../core/prefetch.ts";
import type { Chain } from "../../chain/chain.ts";
import type { WallClock } from "../wall-clock.ts";
import { type BranchImporter, PREFETCH_WINDOW } from "./branch-importer.ts";
import type { BlockRef } from "./client/client.ts";
import { downloadBlock } from "./client/download.ts";
import { asServerFault } from "./client/fault.ts";
import type { Upstream } from "./client/upstream.ts";

export interface SyncStepDependencies {
  upstream: Upstream;
  chain: Chain;
  importer: BranchImporter;
  clock: WallClock;
  signal: AbortSignal;
}

/** Bounded, so that a node which claims a distant head and has nothing to show cannot keep the others waiting. */
const SLOTS_PER_STEP = 128;
/** A head this close is fetched by root, which also finds a reorg in the fewest requests. */
const NEAR_SLOTS = 2;

/**
 * Imports some of the blocks that one beacon node has and we lack, up to `lastSlot`. Returns whether there is more to
 * scan. Blocks are fetched by slot only for parallelism: import follows parent roots, so a gap or a reorg is repaired.
 */
export async function syncStep(head: BlockRef, lastSlot: Slot, dependencies: SyncStepDependencies): Promise<boolean> {
  const { upstream, chain, importer, clock } = dependencies;
  const first = Math.max(chain.head().slot, chain.finalizedSlot, upstream.scannedSlot) + 1;
  const last = Math.min(head.slot, lastSlot, clock.latestAllowedSlot);
  // If the head is in the future or past `lastSlot`, we cannot walk back from it, so its ancestors are found by slot.
  const needsScan = head.slot > last || last - first >= NEAR_SLOTS;
  if (needsScan && first <= last && !chain.getBlock(head.root)) {
    await scan(first, Math.min(last, first + SLOTS_PER_STEP - 1), dependencies);
    return true;
  }

  await importAnnounced(head.slot - 1, dependencies);
  if (importer.wants(head)) await importer.importBranch(upstream, head.root);
  await importAnnounced(head.slot + NEAR_SLOTS, dependencies);
  await importer.envelopes.importAnnounced(upstream, head.slot + NEAR_SLOTS);
  return false;
}

async function scan(first: Slot, last: Slot, dependencies: SyncStepDependencies): Promise<void> {
  const { upstream, chain, importer, signal } = dependencies;
  const slots = Array.from({ length: last - first + 1 }, (_, offset) => first + offset);
  const load = async (slot: Slot, signal: AbortSignal) => {
    const block = await downloadBlock(upstream.client, chain.config, slot, signal);
    if (block && importer.wants(block)) await importer.envelopes.downloadAhead(upstream, block, signal);
    return block;
  };
  // Our head may be the starting state's block, which was never imported, so its envelope has not been fetched.
  await importer.envelopes.tryImport(upstream, chain.head());
  for await (const [slot, block] of prefetch(slots, load, { window: PREFETCH_WINDOW, signal })) {
    if (!upstream.network) return;
    if (block && importer.wants(block)) await importer.importBranch(upstream, block);
    upstream.scannedSlot = slot;
    // In step with the scan, because an orphan cannot be verified once finality has passed it.
    await importAnnounced(slot, dependencies);
    await importer.envelopes.importAnnounced(upstream, slot);
  }
}

async function importAnnounced(throughSlot: Slot, { upstream, importer }: SyncStepDependencies): Promise<void> {
  const { announcements } = upstream;
  for (const block of announcements.due(throughSlot)) {
    try {
      if (importer.wants(block)) await importer.importBranch(upstream, block.root);
      announcements.remove(block.root);
    } catch (error) {
      const { kind, retryAfterMs } = asServerFault(error);
      const isBad = kind === "invalid" || kind === "condemned";
      if (isBad || kind === "conflicting") announcements.remove(block.root);
      else announcements.postpone(block.root, retryAfterMs);
      // A side branch may be pruned, early or ruled out through no fault of the node, and must not hold up its head.
      if (isBad || kind === "failing") throw error;
    }
  }
}
