import type { Database } from "../../core/db/client.ts";
import { rollUp } from "../../worker/rollup.ts";
import { EPOCHS_PER_STEP } from "../../worker/rollup-schedule.ts";
import type { Case } from "./case.ts";
import type { Procedures } from "./procedures.ts";
import { FINALIZED_EPOCH, HEAD_DAY, spec } from "./year.ts";

export interface Latency {
  p50_ms: number;
  p95_ms: number;
  target_ms: number | null;
  samples: number;
}

export interface RollupCost {
  day_ms: number;
  step_ms: number;
  /** With its index, 21 days into a period of 32. */
  bytes_per_day: number;
  peak_rss_bytes: number;
}

async function time(task: () => Promise<unknown>): Promise<number> {
  const start = performance.now();
  await task();
  return Math.round((performance.now() - start) * 10) / 10;
}

/** The warm-up takes other draws than the samples, so it warms the code and the upper levels of indexes only. */
export async function measureCase(procedures: Procedures, { samples, prepare, targetMs }: Case): Promise<Latency> {
  for (let draw = 0; draw < Math.floor(samples / 4); draw++) await procedures.answer(prepare(samples + draw));
  const times: number[] = [];
  for (let draw = 0; draw < samples; draw++) {
    const request = prepare(draw);
    times.push(await time(() => procedures.answer(request)));
  }
  times.sort((a, b) => a - b);
  const percentile = (share: number) => times[Math.ceil(share * samples) - 1] ?? 0;
  return { p50_ms: percentile(0.5), p95_ms: percentile(0.95), target_ms: targetMs, samples };
}

const HEAD_DAY_ROLLUPS = { lastSlot: { gte: spec.slotsOfDay(HEAD_DAY).firstSlot } };

export async function withoutLatestRollup(db: Database, task: () => Promise<void>): Promise<void> {
  const latest = await db.rollup.findFirstOrThrow({ orderBy: { lastSlot: "desc" } });
  await db.rollup.delete({ where: { lastSlot: latest.lastSlot } });
  await task();
  await db.rollup.create({ data: latest });
}

export async function rollUpHeadDay(db: Database, finalizedEpoch = FINALIZED_EPOCH): Promise<void> {
  await db.head.updateMany({ data: { finalizedEpoch } });
  await rollUp({ db }, HEAD_DAY);
}

/** Has the worker's own code roll up the head's day: all but one step of it at once, and then that step. */
export async function measureRollup(db: Database): Promise<RollupCost> {
  await db.rollup.deleteMany({ where: HEAD_DAY_ROLLUPS });
  await db.rollupChunk.deleteMany({ where: HEAD_DAY_ROLLUPS });
  const day_ms = await time(() => rollUpHeadDay(db, FINALIZED_EPOCH - EPOCHS_PER_STEP));
  const step_ms = await time(() => rollUpHeadDay(db));
  const peak_rss_bytes = process.resourceUsage().maxRSS * 1024;
  await db.$executeRaw`VACUUM ANALYZE rollup_chunks`;
  const bytes_per_day = await db.$transaction(async (tx) => {
    await tx.$executeRaw`CREATE TEMP TABLE one_day (LIKE rollup_chunks INCLUDING ALL) ON COMMIT DROP`;
    await tx.$executeRaw`INSERT INTO one_day SELECT * FROM rollup_chunks WHERE last_slot >= ${HEAD_DAY_ROLLUPS.lastSlot.gte} ORDER BY chunk`;
    const [size] = await tx.$queryRaw<{ bytes: number }[]>`SELECT pg_total_relation_size('one_day')::int AS bytes`;
    return size?.bytes ?? 0;
  });
  return { day_ms, step_ms, bytes_per_day, peak_rss_bytes };
}
