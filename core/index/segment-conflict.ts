import { toHex } from "../bytes.ts";
import type { Slot } from "../chain/units.ts";
import type { JobOf } from "../queue/jobs.ts";
import { covers, rangeAt } from "./coverage.ts";
import type { IndexView } from "./view.ts";

export type Segment = JobOf<"segment">;

export type SegmentFit =
  | { fits: true /** An older range ended on blocks that the chain later abandoned. */; abandonedFrom: Slot | null }
  | { fits: false; reason: string };

/**
 * Whether a segment (a run of historical blocks) agrees with the indexed chain. The node checks before it queues one,
 * and the worker again before it applies it.
 */
export async function fitSegment(view: IndexView, segment: Segment): Promise<SegmentFit> {
  const { db, spec, coverage, head } = view;
  const { firstSlot, lastSlot, parentRoot, blocks } = segment;
  const conflict = (slot: Slot) =>
    ({ fits: false, reason: `it conflicts with the indexed chain at slot ${slot}` }) as const;

  if (covers(coverage.blocks, firstSlot - 1)) {
    const before = await db.block.findFirst({
      where: { status: "canonical", slot: { lt: firstSlot } },
      orderBy: { slot: "desc" },
    });
    if (before && toHex(before.root) !== parentRoot) return conflict(before.slot);
  }

  const roots = new Map(blocks.map(({ slot, root }) => [slot, root]));
  const indexed = await db.slot.findMany({
    where: { slot: { gte: firstSlot, lte: lastSlot } },
    orderBy: { slot: "asc" },
  });
  const differing = indexed.find(
    ({ slot, blockRoot }) => (blockRoot ? toHex(blockRoot) : undefined) !== roots.get(slot),
  );
  const abandoned = differing && rangeAt(coverage.blocks, differing.slot);
  if (differing && abandoned === coverage.blocks.at(-1)) return conflict(differing.slot);
  const beyondHead = blocks.find(({ slot }) => slot > head.slot);
  if (beyondHead) return conflict(beyondHead.slot);

  const following = rangeAt(coverage.blocks, lastSlot + 1);
  if (following && following !== abandoned) {
    const after = await db.block.findFirst({
      where: { status: "canonical", slot: { gt: lastSlot, lte: following.lastSlot } },
      orderBy: { slot: "asc" },
    });
    if (after && toHex(after.parentRoot) !== (blocks.at(-1)?.root ?? parentRoot)) return conflict(after.slot);
  }

  // An epoch has one row of opening balances, so two separate ranges of rewards coverage cannot both include it.
  const epoch = spec.epochOf(lastSlot);
  if (
    segment.replay &&
    (await db.epoch.findFirst({ where: { canonical: true, epoch, openingSlot: { gt: lastSlot + 1 } } }))
  ) {
    return { fits: false, reason: `it ends in epoch ${epoch}, just short of where an indexed range begins` };
  }
  return { fits: true, abandonedFrom: differing?.slot ?? null };
}
