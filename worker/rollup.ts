import type { Day, SlotRange } from "../core/chain/units.ts";
import { lockUntilCommit } from "../core/db/locks.ts";
import { coveredParts, covers } from "../core/index/coverage.ts";
import { type IndexView, loadView } from "../core/index/view.ts";
import { encodeRollupChunks, ROLLUP_CHUNK_SIZE, sumEntries } from "../core/ledger/totals.ts";
import type { WorkerContext } from "./context.ts";
import { insertRows } from "./write/insert-rows.ts";

/** Bounds a rollup's memory to some tens of megabytes. */
const VALIDATORS_PER_PASS = 512 * ROLLUP_CHUNK_SIZE;

/** The slots to sum for a day. Only finalized days are rolled up, so no reorg ever has to rewrite one. */
function slotsToRollUp({ spec, head, coverage }: IndexView, day: Day): SlotRange | null {
  const slots = spec.slotsOfDay(day);
  const [part, ...afterGaps] = coveredParts(coverage.rewards, slots);
  // A range that ends within the day is still growing, or else its last day is cheap enough to sum when it is read.
  const isComplete = part && afterGaps.length === 0 && covers(coverage.rewards, part.firstSlot, slots.lastSlot + 1);
  return isComplete && slots.lastSlot < spec.firstSlotOf(head.finalizedEpoch) ? part : null;
}

/** The finalized days that have no rollup, or one made when less of the day was covered. */
export async function daysToRollUp(view: IndexView): Promise<Day[]> {
  const done = new Map((await view.db.rollupDay.findMany()).map((row) => [row.day, row]));
  const days = new Set<Day>();
  for (const range of view.coverage.rewards) {
    for (let day = view.spec.dayOf(range.firstSlot); day <= view.spec.dayOf(range.lastSlot); day++) {
      const [slots, rollup] = [slotsToRollUp(view, day), done.get(day)];
      if (slots && (rollup?.firstSlot !== slots.firstSlot || rollup.lastSlot !== slots.lastSlot)) days.add(day);
    }
  }
  return [...days];
}

export function rollUp({ db }: WorkerContext, day: Day): Promise<void> {
  return db.$transaction(async (tx) => {
    await lockUntilCommit(tx, "rollup");
    const view = await loadView(tx);
    const slots = view && slotsToRollUp(view, day);
    if (!view || !slots || (await tx.rollupDay.findFirst({ where: { day, ...slots } }))) return;
    const { validatorCount } = await tx.epoch.findFirstOrThrow({
      where: { canonical: true, epoch: { gt: view.spec.epochOf(slots.lastSlot) } },
      orderBy: { epoch: "asc" },
    });

    for (let first = 0; first < validatorCount; first += VALIDATORS_PER_PASS) {
      const columns = await sumEntries(view, first, Math.min(VALIDATORS_PER_PASS, validatorCount - first), slots);
      const data = encodeRollupChunks(columns).map((data, offset) => ({
        chunk: first / ROLLUP_CHUNK_SIZE + offset,
        day,
        data,
      }));
      await tx.rollupChunk.deleteMany({ where: { chunk: { in: data.map(({ chunk }) => chunk) }, day } });
      await insertRows(tx, { rollup_chunks: data });
    }
    await tx.rollupDay.upsert({ where: { day }, create: { day, ...slots }, update: slots });
  });
}
