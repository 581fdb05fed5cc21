import type { Day, SlotRange } from "../core/chain/units.ts";
import type { Prisma } from "../core/db/client.ts";
import { lockUntilCommit } from "../core/db/locks.ts";
import { required } from "../core/errors.ts";
import { findEpoch } from "../core/index/canonical.ts";
import { rangeAt } from "../core/index/coverage.ts";
import { type IndexView, loadView } from "../core/index/view.ts";
import { readTotals } from "../core/ledger/read-totals.ts";
import { encodeRollupChunk, ROLLUP_CHUNK_SIZE } from "../core/ledger/rollup-chunk.ts";
import type { SumPlan } from "../core/ledger/sum-plan.ts";
import { COLUMN_COUNT } from "../core/ledger/totals.ts";
import { validatorRange } from "../core/ledger/validator-set.ts";
import type { WorkerContext } from "./context.ts";
import { type DueRollup, dueRollups } from "./rollup-schedule.ts";
import { insertRows } from "./write/insert-rows.ts";

/** Bounds a rollup's memory to some tens of megabytes, and how long it keeps the worker's other jobs waiting. */
const VALIDATORS_PER_PASS = 2048 * ROLLUP_CHUNK_SIZE;

export function rollUp({ db }: Pick<WorkerContext, "db">, day: Day): Promise<void> {
  return db.$transaction(async (tx) => {
    await lockUntilCommit(tx, "rollup");
    const view = await loadView(tx);
    if (!view) return;
    for (const due of await dueRollups(view)) if (due.day === day) await makeRollup(view, due);
  });
}

async function makeRollup(view: IndexView, { day, ...slots }: DueRollup): Promise<void> {
  const { db, spec } = view;
  const { lastSlot } = slots;
  const plan = await planRollup(view, slots);
  const next = required(await findEpoch(view, spec.epochOf(lastSlot) + 1), "the epoch after a finalized slot");

  await db.rollupChunk.deleteMany({ where: { lastSlot } });
  for (let first = 0; first < next.validatorCount; first += VALIDATORS_PER_PASS) {
    const validators = validatorRange(first, Math.min(first + VALIDATORS_PER_PASS, next.validatorCount) - 1);
    for (const { table } of await readTotals(view, validators, [plan])) {
      const rows: Prisma.RollupChunkCreateManyInput[] = [];
      for (let row = 0; row < validators.count; row += ROLLUP_CHUNK_SIZE) {
        const data = encodeRollupChunk(
          table.cells.subarray(row * COLUMN_COUNT, (row + ROLLUP_CHUNK_SIZE) * COLUMN_COUNT),
        );
        if (data) rows.push({ lastSlot, chunk: (first + row) / ROLLUP_CHUNK_SIZE, data });
      }
      await insertRows(db, { rollup_chunks: rows });
    }
  }

  const range = required(rangeAt(view.coverage.rewards, lastSlot), "the coverage of a rollup");
  const earlierSteps = { gte: Math.max(range.firstSlot, spec.slotsOfDay(day).firstSlot), lt: lastSlot };
  await db.rollupChunk.deleteMany({ where: { lastSlot: earlierSteps } });
  await db.rollup.deleteMany({ where: { lastSlot: earlierSteps } });
  await db.rollup.upsert({ where: { lastSlot }, create: slots, update: slots });
}

/** Extends the longest rollup that starts at the same slot. */
async function planRollup({ db }: IndexView, slots: SlotRange): Promise<SumPlan> {
  const { firstSlot, lastSlot } = slots;
  const base = await db.rollup.findFirst({
    where: { firstSlot, lastSlot: { gte: firstSlot, lt: lastSlot } },
    orderBy: { lastSlot: "desc" },
  });
  if (!base) return { ...slots, factors: new Map(), balancesFrom: null, unrolled: [slots] };
  const unrolled = [{ firstSlot: base.lastSlot + 1, lastSlot }];
  return { ...slots, factors: new Map([[base.lastSlot, 1]]), balancesFrom: base.lastSlot, unrolled };
}
