import type { Epoch, EpochRange, Slot, ValidatorIndex } from "../chain/units.ts";
import type { IndexView } from "../index/view.ts";
import type { Entry } from "./entry.ts";
import type { Loss } from "./miss.ts";
import { forEachStoredEntry, forEachSyncEntry } from "./read-entries.ts";
import { judgeVotes } from "./read-votes.ts";
import type { ValidatorSet } from "./validator-set.ts";

export interface Miss extends Loss {
  validator: ValidatorIndex;
  /** What was charged: a vote, a block's sync duty, or a slashing's own penalties. */
  of: "vote" | "sync" | "slashing";
  /** Of the duty. A vote is charged in the epoch after. */
  epoch: Epoch;
  /** Where the ledger has the entry. For a vote, the last slot of the epoch after its duty. */
  slot: Slot;
}

/**
 * Every loss that the ledger booked to these validators in these epochs, in no particular order.
 * The costs add up to ideal income less income. A missed proposal is not among them, as nobody knows its price.
 */
export async function forEachMiss(
  view: IndexView,
  validators: ValidatorSet,
  epochs: EpochRange,
  visit: (miss: Miss) => void,
): Promise<void> {
  const { spec } = view;
  const dutyEpochs = { fromEpoch: epochs.fromEpoch - 1, toEpoch: epochs.toEpoch - 1 };
  for await (const { validator, epoch, losses } of judgeVotes(view, validators, dutyEpochs, { missesOnly: true })) {
    for (const loss of losses) visit({ validator, of: "vote", epoch, slot: spec.lastSlotOf(epoch + 1), ...loss });
  }

  const originOf = ({ validator, slot }: Entry) => ({ validator, epoch: spec.epochOf(slot), slot });
  const unpaid = new Map<string, number>();
  const keyOf = ({ validator, slot }: Entry) => `${validator} ${slot}`;
  const slots = { firstSlot: spec.firstSlotOf(epochs.fromEpoch), lastSlot: spec.lastSlotOf(epochs.toEpoch) };
  await forEachStoredEntry(view, validators, slots, (entry) => {
    const { kind, amount } = entry;
    if (kind === "sync_committee") unpaid.set(keyOf(entry), (unpaid.get(keyOf(entry)) ?? 0) + amount);
    if (kind === "slashing_penalty" || kind === "correlation_penalty") {
      visit({ ...originOf(entry), of: "slashing", cause: "slashed", cost: -amount });
    }
  });
  await forEachSyncEntry(view, validators, epochs, (entry) => {
    if (entry.amount === entry.ideal) return;
    const cost = entry.ideal - entry.amount - (unpaid.get(keyOf(entry)) ?? 0);
    visit({ ...originOf(entry), of: "sync", cause: "sync_missed", cost });
  });
}
