import type { Gwei, SlotRange, ValidatorIndex } from "../chain/units.ts";
import { rangeAt } from "../index/coverage.ts";
import type { IndexView } from "../index/view.ts";
import { ENTRY_KINDS, entryClass } from "./entry.ts";
import { EPOCHS_PER_KEYFRAME } from "./keyframe.ts";
import { readTotals } from "./read-totals.ts";
import { ROLLUP_CHUNK_SIZE } from "./rollup-chunk.ts";
import { type DayRange, joinPlans, planDays, type SumPlan } from "./sum-plan.ts";
import type { Totals } from "./totals.ts";
import { type ValidatorSet, validatorList } from "./validator-set.ts";
import { CHUNK_SIZE } from "./vote-chunk.ts";

/** openingBalance + income + capital + unexplained + changeInGaps = closingBalance */
export interface ValidatorSummary {
  validator: ValidatorIndex;
  openingBalance: Gwei;
  income: Gwei;
  idealIncome: Gwei;
  capital: Gwei;
  unexplained: Gwei;
  /** How the balance moved between the covered parts. Nothing is known of the causes, so it is no one's income. */
  changeInGaps: Gwei;
  closingBalance: Gwei;
}

export interface Summary {
  coverage: SlotRange[];
  /** In the order asked for. Empty if nothing is covered. */
  validators: ValidatorSummary[];
}

/** Enough for validators from all over mainnet's registry on a day without finality, which takes seconds. */
export const MAX_CHUNK_READS = 200_000;

const CLASSES = ENTRY_KINDS.map((kind) => ({ kind, sum: entryClass(kind) }));

/** These validators' totals over a range of UTC days. Null if so little is rolled up that summing would take too long. */
export async function readSummary(
  view: IndexView,
  indices: readonly ValidatorIndex[],
  days: DayRange,
): Promise<Summary | null> {
  const validators = validatorList(indices);
  const byRange = Map.groupBy(await planDays(view, days), (plan) => rangeAt(view.coverage.rewards, plan.firstSlot));
  const plans = [...byRange.values()].map((ofRange: SumPlan[]) => ofRange.reduce(joinPlans));
  if (plans.reduce((sum, plan) => sum + chunkReads(view, validators, plan), 0) > MAX_CHUNK_READS) return null;

  let summaries: ValidatorSummary[] = [];
  // One part at a time, so that memory does not grow with the number of gaps.
  for (const plan of plans) {
    for (const { table } of await readTotals(view, validators, [plan])) {
      summaries = indices.map((index, position) => extend(summaries[position], index, table.totalsOf(index)));
    }
  }
  return { coverage: plans.map(({ firstSlot, lastSlot }) => ({ firstSlot, lastSlot })), validators: summaries };
}

export function chunkReads({ spec }: IndexView, validators: ValidatorSet, plan: SumPlan): number {
  const epochs = plan.unrolled.reduce(
    (sum, { firstSlot, lastSlot }) => sum + spec.epochOf(lastSlot) - spec.epochOf(firstSlot) + 1,
    plan.balancesFrom === null ? EPOCHS_PER_KEYFRAME : 0,
  );
  return epochs * validators.chunkCount(CHUNK_SIZE) + plan.factors.size * validators.chunkCount(ROLLUP_CHUNK_SIZE);
}

function extend(earlier: ValidatorSummary | undefined, validator: ValidatorIndex, part: Totals): ValidatorSummary {
  const sums = { income: 0, capital: 0, unexplained: 0 };
  for (const { kind, sum } of CLASSES) sums[sum] += part.byKind[kind];
  const opening = part.closingBalance - sums.income - sums.capital - sums.unexplained;
  return {
    validator,
    openingBalance: earlier?.openingBalance ?? opening,
    income: (earlier?.income ?? 0) + sums.income,
    idealIncome: (earlier?.idealIncome ?? 0) + part.idealIncome,
    capital: (earlier?.capital ?? 0) + sums.capital,
    unexplained: (earlier?.unexplained ?? 0) + sums.unexplained,
    changeInGaps: earlier ? earlier.changeInGaps + opening - earlier.closingBalance : 0,
    closingBalance: part.closingBalance,
  };
}
