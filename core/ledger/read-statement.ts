import type { Epoch, EpochRange, Gwei, Slot, SlotRange, ValidatorIndex } from "../chain/units.ts";
import { coveredParts } from "../index/coverage.ts";
import type { IndexView } from "../index/view.ts";
import { ATTESTATION_KINDS } from "./attestation-rewards.ts";
import type { Entry, EntryKind } from "./entry.ts";
import { readFromNearestBalances } from "./read-from-balances.ts";
import { validatorList } from "./validator-set.ts";

export interface EpochStatement {
  epoch: Epoch;
  /** The first slot whose block counts here. Past the epoch's first only where the index starts mid-epoch. */
  openingSlot: Slot;
  openingBalance: Gwei;
  /** By slot; a block's entries come before those of the epoch's end. */
  entries: Entry[];
  /** For an epoch that is not settled, the balance so far. */
  closingBalance: Gwei;
  /** Whether the transition at the epoch's end is indexed, and with it the attestation rewards. */
  settled: boolean;
}

/** The order in which the state transition applies a block's, and then an epoch's, changes. */
const APPLIED_ORDER: readonly EntryKind[] = [
  "withdrawal",
  "slashing_penalty",
  "proposal_slashings",
  "proposal_attestations",
  ...ATTESTATION_KINDS,
  "phase0_proposer",
  "correlation_penalty",
  "deposit",
  "consolidation",
  "queued_excess",
  "sync_committee",
  "proposal_sync",
  "unexplained",
];

const COMPUTED_KINDS = new Set<EntryKind>([...ATTESTATION_KINDS, "sync_committee"]);

/** One item per epoch that has rewards coverage and in which the validator exists. The caller bounds the range. */
export async function readStatement(
  view: IndexView,
  validator: ValidatorIndex,
  { fromEpoch, toEpoch }: EpochRange,
): Promise<EpochStatement[]> {
  const wanted = { firstSlot: view.spec.firstSlotOf(fromEpoch), lastSlot: view.spec.lastSlotOf(toEpoch) };
  const statements: EpochStatement[] = [];
  for (const part of coveredParts(view.coverage.entries, wanted)) {
    statements.push(...(await readCoveredPart(view, validator, part)));
  }
  return statements;
}

async function readCoveredPart(view: IndexView, validator: ValidatorIndex, part: SlotRange): Promise<EpochStatement[]> {
  const { db, spec } = view;
  const [fromEpoch, toEpoch] = [spec.epochOf(part.firstSlot), spec.epochOf(part.lastSlot)];
  const validators = validatorList([validator]);

  let balance = 0;
  const entries: Entry[] = [];
  await readFromNearestBalances(
    view,
    validators,
    { fromEpoch, toEpoch },
    {
      opening(_, opening) {
        balance = opening;
      },
      entry(entry) {
        if (spec.epochOf(entry.slot) < fromEpoch) balance += entry.amount;
        else entries.push(entry);
      },
    },
  );
  const entriesByEpoch = Map.groupBy(asApplied(entries), (entry) => spec.epochOf(entry.slot));

  const epochs = await db.epoch.findMany({
    where: { canonical: true, epoch: { gte: fromEpoch, lte: toEpoch + 1 } },
    orderBy: { epoch: "asc" },
    select: { epoch: true, anchor: true, openingSlot: true, validatorCount: true },
  });
  return epochs.flatMap(({ epoch, openingSlot, validatorCount }, position) => {
    const entries = entriesByEpoch.get(epoch) ?? [];
    if (epoch > toEpoch || (validator >= validatorCount && entries.length === 0)) return [];
    const openingBalance = balance;
    balance = entries.reduce((sum, entry) => sum + entry.amount, balance);
    const settled = epochs[position + 1]?.anchor === false;
    return [{ epoch, openingSlot, openingBalance, entries, closingBalance: balance, settled }];
  });
}

/** Sorts, and nets each computed penalty with the part of it that an empty balance could not pay. */
function asApplied(entries: Entry[]): Entry[] {
  const compare = (a: Entry, b: Entry) =>
    a.slot - b.slot ||
    Number(a.atEpochEnd) - Number(b.atEpochEnd) ||
    APPLIED_ORDER.indexOf(a.kind) - APPLIED_ORDER.indexOf(b.kind);
  const applied: Entry[] = [];
  for (const entry of entries.toSorted(compare)) {
    const previous = applied.at(-1);
    if (previous && COMPUTED_KINDS.has(entry.kind) && compare(previous, entry) === 0) previous.amount += entry.amount;
    else applied.push({ ...entry });
  }
  return applied;
}
