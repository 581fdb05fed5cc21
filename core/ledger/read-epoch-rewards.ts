import type { Epoch } from "../chain/units.ts";
import type { IndexView } from "../index/view.ts";
import { ATTESTATION_KINDS } from "./attestation-rewards.ts";
import { type Entry, type EntryKind, entryClass } from "./entry.ts";
import { forEachStoredEntry, forEachSyncEntry } from "./read-entries.ts";
import { readVoteChunks } from "./read-vote-chunks.ts";
import { ALL_VALIDATORS } from "./validator-set.ts";

const PAID_AN_EPOCH_LATER = new Set<EntryKind>([...ATTESTATION_KINDS, "phase0_proposer"]);

/** All validators' income from the duties of one epoch, by kind. Its votes are missing until the next epoch ends. */
export async function readEpochRewards(view: IndexView, epoch: Epoch) {
  const sums = new Map<EntryKind, { amount: bigint; ideal: bigint }>();
  const add = ({ kind, amount, ideal }: Pick<Entry, "kind" | "amount" | "ideal">, times = 1) => {
    if (amount === 0 && ideal === 0) return;
    const sum = sums.get(kind) ?? { amount: 0n, ideal: 0n };
    sums.set(kind, { amount: sum.amount + BigInt(amount * times), ideal: sum.ideal + BigInt(ideal * times) });
  };

  // Rewards are computed once per distinct vote: a million validators have only a few hundred distinct ones.
  for await (const { table, votes } of readVoteChunks(view, ALL_VALIDATORS, {
    fromEpoch: epoch + 1,
    toEpoch: epoch + 1,
  })) {
    const counts = new Uint32Array(votes.palette.length);
    for (let row = 0; row < votes.length; row++) {
      const sort = votes.paletteIndex(row);
      counts[sort] = (counts[sort] ?? 0) + 1;
    }
    votes.palette.forEach((vote, sort) => {
      const [actual, ideal] = [table.actual(vote), table.ideal(vote)];
      for (const kind of ATTESTATION_KINDS) add({ kind, amount: actual[kind], ideal: ideal[kind] }, counts[sort]);
    });
  }
  await forEachSyncEntry(view, ALL_VALIDATORS, { fromEpoch: epoch, toEpoch: epoch }, (entry) => add(entry));
  const slots = { firstSlot: view.spec.firstSlotOf(epoch), lastSlot: view.spec.lastSlotOf(epoch + 1) };
  await forEachStoredEntry(view, ALL_VALIDATORS, slots, (entry) => {
    const dutyEpoch = view.spec.epochOf(entry.slot) - (PAID_AN_EPOCH_LATER.has(entry.kind) ? 1 : 0);
    if (dutyEpoch === epoch && entryClass(entry.kind) === "income") add(entry);
  });
  return sums;
}
