import type { EpochRange } from "../chain/units.ts";
import { covers } from "../index/coverage.ts";
import type { IndexView } from "../index/view.ts";
import { EPOCHS_PER_KEYFRAME, type LedgerVisitor, readFromKeyframe } from "./keyframe.ts";
import { forEachEntry } from "./read-entries.ts";
import { forEachRollupRow } from "./rollup-rows.ts";
import { CLOSING_BALANCE } from "./totals.ts";
import type { ValidatorSet } from "./validator-set.ts";

/**
 * As `readFromKeyframe`, but from a rollup's closing balances where those are nearer, as they mostly are at the head.
 * A validator whose opening balance is not visited has none.
 */
export async function readFromNearestBalances(
  view: IndexView,
  validators: ValidatorSet,
  epochs: EpochRange,
  visitor: LedgerVisitor,
): Promise<void> {
  const { db, spec, coverage } = view;
  const firstSlot = spec.firstSlotOf(epochs.fromEpoch);
  const keyframeSlot = spec.firstSlotOf(epochs.fromEpoch - (epochs.fromEpoch % EPOCHS_PER_KEYFRAME));
  const rollup = await db.rollup.findFirst({
    where: { lastSlot: { gte: keyframeSlot, lt: firstSlot } },
    orderBy: { lastSlot: "desc" },
  });
  // The epoch may begin at an anchor state, with unindexed slots between it and the rollup. Then the rollup is of no
  // use.
  const reach = Math.min(spec.lastSlotOf(epochs.fromEpoch), view.head.slot);
  if (!rollup || !covers(coverage.entries, rollup.lastSlot, reach)) {
    return readFromKeyframe(view, validators, epochs, visitor);
  }

  const { lastSlot } = rollup;
  await forEachRollupRow(view, validators, [lastSlot], (_, validator, cells) =>
    visitor.opening(validator, cells[CLOSING_BALANCE] ?? 0),
  );
  await forEachEntry(view, validators, { fromEpoch: spec.epochOf(lastSlot + 1), toEpoch: epochs.toEpoch }, (entry) => {
    if (entry.slot > lastSlot) visitor.entry(entry);
  });
}
