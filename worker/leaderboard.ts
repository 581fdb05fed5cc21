import type { SlotRange } from "../core/chain/units.ts";
import type { IndexView } from "../core/index/view.ts";
import { LEADERBOARD_DAYS, planLatestDays, rankByIncome } from "../core/ledger/read-leaders.ts";

/**
 * A leaderboard is recomputed once its slot range has shifted by this share of its length. For the one-day board, that
 * is after every rollup.
 */
const TOLERATED_DRIFT = 1 / 30;

function isStale(stored: SlotRange | null, { firstSlot, lastSlot }: SlotRange): boolean {
  if (!stored) return true;
  const drift = Math.abs(firstSlot - stored.firstSlot) + Math.abs(lastSlot - stored.lastSlot);
  return drift > (lastSlot - firstSlot + 1) * TOLERATED_DRIFT;
}

/** Runs after a rollup and under its lock. */
export async function updateLeaderboards(view: IndexView): Promise<void> {
  const { db } = view;
  const latest = await db.rollup.findFirst({ orderBy: { lastSlot: "desc" } });
  if (!latest) return;
  // In a young index, several boards cover the same slots.
  const rankings = new Map<number, Awaited<ReturnType<typeof rankByIncome>>>();
  for (const days of LEADERBOARD_DAYS) {
    const plan = await planLatestDays(view, latest.lastSlot, days);
    const stored = await db.leaderboard.findFirst({ where: { days }, select: { firstSlot: true, lastSlot: true } });
    if (!plan || !isStale(stored, plan)) continue;

    const { firstSlot, lastSlot } = plan;
    const ranking = rankings.get(firstSlot) ?? (await rankByIncome(view, plan));
    rankings.set(firstSlot, ranking);
    await db.leaderboard.deleteMany({ where: { days } });
    await db.leaderboard.createMany({
      data: [ranking.highest, ranking.lowest].map((leaders) => ({
        days,
        lowest: leaders === ranking.lowest,
        firstSlot,
        lastSlot,
        validators: leaders.map(({ validator }) => validator),
        incomes: leaders.map(({ income }) => income),
        idealIncomes: leaders.map(({ idealIncome }) => idealIncome),
      })),
    });
  }
}
