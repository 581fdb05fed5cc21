import type { Day, Slot, SlotRange } from "../core/chain/units.ts";
import type { Queries } from "../core/db/client.ts";
import { lockUntilCommit } from "../core/db/locks.ts";
import { required } from "../core/errors.ts";
import { findEpoch } from "../core/index/canonical.ts";
import { rangeAt } from "../core/index/coverage.ts";
import { type IndexView, loadView } from "../core/index/view.ts";
import { integerArray } from "../core/ledger/fetch-chunks.ts";
import { readTotals } from "../core/ledger/read-totals.ts";
import { encodeRollupChunk, ROLLUP_CHUNK_SIZE } from "../core/ledger/rollup-chunk.ts";
import type { SumPlan } from "../core/ledger/sum-plan.ts";
import { COLUMN_COUNT } from "../core/ledger/totals.ts";
import { validatorRange } from "../core/ledger/validator-set.ts";
import type { WorkerContext } from "./context.ts";
import { updateLeaderboards } from "./leaderboard.ts";
import { type DueRollup, dueRollups } from "./rollup-schedule.ts";

/** Bounds a rollup's memory to some tens of megabytes, and how long it keeps the worker's other jobs waiting. */
const VALIDATORS_PER_PASS = 2048 * ROLLUP_CHUNK_SIZE;

const CELLS_PER_CHUNK = ROLLUP_CHUNK_SIZE * COLUMN_COUNT;

export function rollUp({ db }: Pick<WorkerContext, "db">, day: Day): Promise<void> {
  return db.$transaction(async (tx) => {
    await lockUntilCommit(tx, "rollup");
    const view = await loadView(tx);
    if (!view) return;
    const ofDay = (await dueRollups(view)).filter((due) => due.day === day);
    for (const due of ofDay) await makeRollup(view, due);
    if (ofDay.length > 0) await updateLeaderboards(view);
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
      await insertChunks(db, lastSlot, first / ROLLUP_CHUNK_SIZE, table.cells);
    }
  }

  const range = required(rangeAt(view.coverage.rewards, lastSlot), "the coverage of a rollup");
  const earlierSteps = { gte: Math.max(range.firstSlot, spec.slotsOfDay(day).firstSlot), lt: lastSlot };
  await db.rollupChunk.deleteMany({ where: { lastSlot: earlierSteps } });
  await db.rollup.deleteMany({ where: { lastSlot: earlierSteps } });
  await db.rollup.upsert({ where: { lastSlot }, create: slots, update: slots });
}

/** The chunks travel as one value, which is several times quicker than as rows. */
async function insertChunks(db: Queries, lastSlot: Slot, firstChunk: number, cells: Float64Array): Promise<void> {
  const chunks: Uint8Array[] = [];
  const starts = [1];
  for (let cell = 0; cell < cells.length; cell += CELLS_PER_CHUNK) {
    const data = encodeRollupChunk(cells.subarray(cell, cell + CELLS_PER_CHUNK)) ?? new Uint8Array();
    chunks.push(data);
    starts.push((starts.at(-1) ?? 0) + data.length);
  }
  await db.$executeRaw`
    INSERT INTO rollup_chunks (last_slot, chunk, data)
    SELECT ${lastSlot}::int, ${firstChunk}::int + number - 1, substring(${Buffer.concat(chunks)}::bytea, start, next - start)
    FROM unnest(${integerArray(starts)}, ${integerArray(starts.slice(1))}) WITH ORDINALITY AS bounds (start, next, number)
    WHERE next > start`;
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
