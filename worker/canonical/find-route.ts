import { type Bytes, type Hex, toHex } from "../../core/bytes.ts";
import type { Epoch, Slot } from "../../core/chain/units.ts";
import type { Row } from "../../core/db/client.ts";
import type { IndexView } from "../../core/index/view.ts";

export interface RouteBlock {
  root: Bytes;
  parentRoot: Bytes;
  slot: Slot;
}

/** The way from the canonical chain to a new head. */
export interface Route {
  head: Row.PendingHead;
  /** The slot of the common ancestor. */
  forkSlot: Slot;
  /** Oldest first. */
  blocks: RouteBlock[];
  epochIds: number[];
}

/** The route to the newest of these heads whose blocks and epoch transitions are all written. */
export async function findRoute(view: IndexView, newestFirst: readonly Row.PendingHead[]): Promise<Route | null> {
  const { db, spec, head: indexed, coverage } = view;
  const startEpoch = spec.epochOf(coverage.rewards.at(-1)?.firstSlot ?? 0);
  const oldestEpoch = Math.max(startEpoch, indexed.finalizedEpoch);
  const candidates = await db.block.findMany({
    where: { status: { in: ["pending", "orphaned"] }, slot: { gte: spec.firstSlotOf(oldestEpoch) } },
    select: { root: true, parentRoot: true, slot: true },
  });
  const blocks = new Map(candidates.map((block) => [toHex(block.root), block]));
  const transitions = await db.epoch.findMany({
    where: { anchor: false, epoch: { gt: oldestEpoch } },
    select: { id: true, epoch: true, dependentRoot: true },
  });
  const epochIds = new Map(transitions.map(({ id, epoch, dependentRoot }) => [epochKey(epoch, dependentRoot), id]));

  const canonicalSlots = new Map<Hex, Slot | undefined>();
  for (const head of newestFirst) {
    const path: RouteBlock[] = [];
    let forkRoot = head.root;
    for (let block = blocks.get(toHex(forkRoot)); block; block = blocks.get(toHex(forkRoot))) {
      path.unshift(block);
      forkRoot = block.parentRoot;
    }
    if (!canonicalSlots.has(toHex(forkRoot))) {
      const fork = await db.block.findFirst({ where: { root: forkRoot, status: "canonical" }, select: { slot: true } });
      canonicalSlots.set(toHex(forkRoot), fork?.slot);
    }
    const forkSlot = canonicalSlots.get(toHex(forkRoot));
    if (forkSlot === undefined) continue;

    const needed = path.flatMap(({ parentRoot, slot }, position) => {
      const from = Math.max(oldestEpoch, spec.epochOf(path[position - 1]?.slot ?? forkSlot)) + 1;
      return Array.from({ length: spec.epochOf(slot) + 1 - from }, (_, offset) =>
        epochIds.get(epochKey(from + offset, parentRoot)),
      );
    });
    if (needed.every((id) => id !== undefined)) return { head, forkSlot, blocks: path, epochIds: needed };
  }
  return null;
}

function epochKey(epoch: Epoch, dependentRoot: Uint8Array): string {
  return `${epoch}:${toHex(dependentRoot)}`;
}
