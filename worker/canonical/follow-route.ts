import type { IndexView } from "../../core/index/view.ts";
import type { Route } from "./find-route.ts";
import { countArrivals, withdrawArrivals } from "./queues.ts";
import { refreshValidators } from "./refresh-validators.ts";
import { type Unwound, unwindSlots, writeSlots } from "./slots.ts";

/** Unwinds the canonical chain to the fork, and applies the route. Returns how many blocks were unwound. */
export async function followRoute(view: IndexView, route: Route): Promise<number> {
  const { db, spec, head } = view;
  const { forkSlot, blocks, epochIds } = route;
  let unwound: Unwound = { blocks: [], epochIds: [] };
  if (forkSlot < head.slot) {
    const keptEpoch = Math.max(spec.epochOf(forkSlot), head.finalizedEpoch);
    unwound = await unwindSlots(view, { firstSlot: forkSlot + 1, lastSlot: head.slot }, keptEpoch);
    if (unwound.blocks.some(({ slot }) => slot <= spec.firstSlotOf(head.finalizedEpoch))) {
      throw new Error(`the node's head conflicts with epoch ${head.finalizedEpoch}, which the index holds final`);
    }
    await withdrawArrivals(db, { blockRoots: unwound.blocks.map(({ root }) => root), epochIds: unwound.epochIds });
  }

  if (blocks.length > 0) {
    await db.block.updateMany({
      where: { root: { in: blocks.map(({ root }) => root) } },
      data: { status: "canonical" },
    });
    if (epochIds.length > 0) await db.epoch.updateMany({ where: { id: { in: epochIds } }, data: { canonical: true } });
    await writeSlots(view, { firstSlot: forkSlot + 1, lastSlot: route.head.slot });
    if (spec.epochOf(route.head.slot) >= spec.forkEpoch("electra")) {
      await countArrivals(db, { blockRoots: blocks.map(({ root }) => root), epochIds });
    }
  }
  await refreshValidators(db, {
    blockRoots: [...unwound.blocks, ...blocks].map(({ root }) => root),
    epochIds: [...unwound.epochIds, ...epochIds],
  });
  return unwound.blocks.length;
}
