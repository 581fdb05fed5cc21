import type { Bytes } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { IndexReader, IndexView } from "../../core/index/view.ts";
import type { Route, RouteBlock } from "./find-route.ts";
import { refreshValidators } from "./refresh-validators.ts";

/** Unwinds the canonical chain to the fork, and applies the route. Returns how many blocks were unwound. */
export async function followRoute(view: IndexView, { forkSlot, blocks, epochIds }: Route): Promise<number> {
  const { db, spec, head } = view;
  let [unwoundBlocks, unwoundEpochs]: [{ root: Bytes; slot: Slot }[], { id: number }[]] = [[], []];
  if (forkSlot < head.slot) {
    unwoundBlocks = await db.block.updateManyAndReturn({
      where: { status: "canonical", slot: { gt: forkSlot } },
      data: { status: "orphaned" },
      select: { root: true, slot: true },
    });
    if (unwoundBlocks.some(({ slot }) => slot <= spec.firstSlotOf(head.finalizedEpoch))) {
      throw new Error(`the node's head conflicts with epoch ${head.finalizedEpoch}, which the index holds final`);
    }
    unwoundEpochs = await db.epoch.updateManyAndReturn({
      where: { canonical: true, anchor: false, epoch: { gt: Math.max(spec.epochOf(forkSlot), head.finalizedEpoch) } },
      data: { canonical: false },
      select: { id: true },
    });
    await db.slot.deleteMany({ where: { slot: { gt: forkSlot } } });
  }

  if (blocks.length > 0) {
    await db.block.updateMany({
      where: { root: { in: blocks.map(({ root }) => root) } },
      data: { status: "canonical" },
    });
    if (epochIds.length > 0) await db.epoch.updateMany({ where: { id: { in: epochIds } }, data: { canonical: true } });
    await writeSlots(view, forkSlot + 1, blocks);
  }
  await refreshValidators(db, {
    blockRoots: [...unwoundBlocks, ...blocks].map(({ root }) => root),
    epochIds: [...unwoundEpochs.map(({ id }) => id), ...epochIds],
  });
  return unwoundBlocks.length;
}

/** A row for every slot up to the last block, with the proposer that its epoch scheduled. */
async function writeSlots({ db, spec }: IndexReader, firstSlot: Slot, blocks: readonly RouteBlock[]): Promise<void> {
  const lastSlot = blocks.at(-1)?.slot ?? firstSlot - 1;
  const epochs = await db.epoch.findMany({
    where: { canonical: true, epoch: { gte: spec.epochOf(firstSlot), lte: spec.epochOf(lastSlot) } },
    select: { epoch: true, proposers: true },
  });
  const proposers = new Map(epochs.map(({ epoch, proposers }) => [epoch, proposers]));
  const roots = new Map(blocks.map(({ slot, root }) => [slot, root]));
  const data = Array.from({ length: lastSlot + 1 - firstSlot }, (_, offset) => {
    const slot = firstSlot + offset;
    const proposer = proposers.get(spec.epochOf(slot))?.[slot % spec.slotsPerEpoch] ?? null;
    return { slot, proposer, blockRoot: roots.get(slot) ?? null };
  });
  await db.slot.createMany({ data });
}
