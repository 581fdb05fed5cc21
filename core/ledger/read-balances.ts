import type { Gwei, Slot, ValidatorIndex } from "../chain/units.ts";
import { findEpoch } from "../index/canonical.ts";
import { covers } from "../index/coverage.ts";
import type { IndexView } from "../index/view.ts";
import { readFromNearestBalances } from "./read-from-balances.ts";
import { ALL_VALIDATORS, type ValidatorSet, validatorList } from "./validator-set.ts";

/**
 * The balances in the state of `slot`: after its block, and before any epoch transition that follows it.
 * Validators that did not exist yet are left out. Null if the slot has no rewards coverage.
 */
export async function readBalances(
  view: IndexView,
  slot: Slot,
  validators: readonly ValidatorIndex[],
): Promise<Map<ValidatorIndex, Gwei> | null> {
  const count = await validatorCountAt(view, slot);
  if (count === null) return null;
  const balances = new Map(validators.filter((validator) => validator < count).map((validator) => [validator, 0]));
  await sumBalances(view, slot, validatorList(balances.keys()), (validator, amount) =>
    balances.set(validator, (balances.get(validator) ?? 0) + amount),
  );
  return balances;
}

/** As `readBalances`, for the whole registry, by index. */
export async function readAllBalances(view: IndexView, slot: Slot): Promise<Float64Array | null> {
  const count = await validatorCountAt(view, slot);
  if (count === null) return null;
  const balances = new Float64Array(count);
  await sumBalances(view, slot, ALL_VALIDATORS, (validator, amount) => {
    balances[validator] = (balances[validator] ?? 0) + amount;
  });
  return balances;
}

async function sumBalances(
  view: IndexView,
  slot: Slot,
  validators: ValidatorSet,
  add: (validator: ValidatorIndex, amount: Gwei) => void,
): Promise<void> {
  const epoch = view.spec.epochOf(slot);
  await readFromNearestBalances(
    view,
    validators,
    { fromEpoch: epoch, toEpoch: epoch },
    {
      opening: add,
      entry(entry) {
        if (entry.slot < slot || (entry.slot === slot && !entry.atEpochEnd)) add(entry.validator, entry.amount);
      },
    },
  );
}

async function validatorCountAt(view: IndexView, slot: Slot): Promise<number | null> {
  const epoch = covers(view.coverage.entries, slot) ? await findEpoch(view, view.spec.epochOf(slot)) : null;
  if (!epoch) return null;
  // Looks up new validators by the epoch's blocks. A search by validator index would scan all who joined later.
  const [added] = await view.db.$queryRaw<{ count: number | null }[]>`
    SELECT max((SELECT max(validator + 1) FROM validator_versions WHERE block_root = root)) AS count
    FROM canonical_blocks WHERE slot BETWEEN ${epoch.openingSlot} AND ${slot}`;
  return Math.max(epoch.validatorCount, added?.count ?? 0);
}
