import { z } from "zod";
import { FORKS } from "../../../../../core/chain/chain-spec.ts";
import type { Row } from "../../../../../core/db/client.ts";
import { findSettlements } from "../../../../../core/index/canonical.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { isLeaking } from "../../../../../core/ledger/attestation-rewards.ts";
import { isoTime } from "../../../format/dates.ts";
import { gwei, integer, time } from "../common/outputs.ts";
import { slotStatus, statusOfSlot } from "../slots/summaries.ts";

const tally = z.object({ votes: integer, stake: gwei });

const participation = z.object({
  duties: integer,
  included_votes: integer.nullable().describe("Null just after a starting state, which does not tell."),
  active_stake: gwei.describe("What the protocol weighs the votes against: the stake of the epoch that pays them."),
  source: tally,
  target: tally,
  head: tally,
  leak: z.boolean(),
  rewards: gwei.describe("Attestation rewards of all validators, net of penalties."),
  ideal_rewards: gwei,
});
export type Participation = z.infer<typeof participation>;

export const epochSummary = z
  .object({
    epoch: integer,
    time,
    fork: z.enum(FORKS),
    finality: z.enum(["finalized", "justified", "unfinalized"]).describe("Of the checkpoint that begins the epoch."),
    first_slot: integer,
    last_slot: integer,
    slots: z.array(z.object({ slot: integer, status: slotStatus })).describe("Only the indexed ones."),
    proposers: z.array(integer).describe("As scheduled, for each of its slots."),
    validator_count: integer,
    active_validators: integer,
    active_stake: gwei,
    total_balance: gwei,
    justified_epoch: integer.describe("As the epoch began."),
    finalized_epoch: integer.describe("As the epoch began."),
    participation: participation.nullable().describe("Null until the votes are paid, at the end of the next epoch."),
  })
  .meta({ id: "Epoch" });
export type EpochSummary = z.infer<typeof epochSummary>;

function describeParticipation(view: IndexView, settlement: Row.Settlement): Participation {
  if (!settlement.inclusionsKnown) view.onPartialVotes?.();
  return {
    duties: settlement.duties,
    included_votes: settlement.inclusionsKnown ? settlement.includedVotes : null,
    active_stake: String(settlement.activeStake),
    source: { votes: settlement.sourceVotes, stake: String(settlement.sourceStake) },
    target: { votes: settlement.targetVotes, stake: String(settlement.targetStake) },
    head: { votes: settlement.headVotes, stake: String(settlement.headStake) },
    leak: isLeaking(view.spec, settlement.finalityDelay),
    rewards: String(settlement.rewards),
    ideal_rewards: String(settlement.idealRewards),
  };
}

function finalityOf({ head }: IndexView, epoch: number): EpochSummary["finality"] {
  if (epoch <= head.finalizedEpoch) return "finalized";
  return epoch === head.justifiedEpoch ? "justified" : "unfinalized";
}

export async function summarizeEpochs(view: IndexView, rows: readonly Row.Epoch[]): Promise<EpochSummary[]> {
  if (rows.length === 0) return [];
  const { db, spec } = view;
  const epochs = rows.map(({ epoch }) => epoch);
  const [first, last] = [Math.min(...epochs), Math.max(...epochs)];
  // Listed one by one, as a page that spans a gap in the epochs could have years of slots between its ends.
  const slot = {
    in: epochs.flatMap((epoch) =>
      Array.from({ length: spec.slotsPerEpoch }, (_, offset) => spec.firstSlotOf(epoch) + offset),
    ),
  };

  const slots = await db.slot.findMany({ where: { slot }, orderBy: { slot: "asc" } });
  const orphans = await db.block.findMany({ where: { status: "orphaned", slot }, select: { slot: true } });
  const settlements = await findSettlements(view, first + 1, last + 1);
  const slotsByEpoch = Map.groupBy(slots, (row) => spec.epochOf(row.slot));
  const orphanSlots = new Set(orphans.map((orphan) => orphan.slot));

  return rows.map((row) => {
    const payment = settlements.find((settlement) => settlement.epoch === row.epoch + 1);
    return {
      epoch: row.epoch,
      time: isoTime(spec.timeOf(spec.firstSlotOf(row.epoch))),
      fork: spec.forkAt(row.epoch),
      finality: finalityOf(view, row.epoch),
      first_slot: spec.firstSlotOf(row.epoch),
      last_slot: spec.lastSlotOf(row.epoch),
      slots: (slotsByEpoch.get(row.epoch) ?? []).map((indexed) => ({
        slot: indexed.slot,
        status: statusOfSlot(indexed, orphanSlots.has(indexed.slot)),
      })),
      proposers: row.proposers,
      validator_count: row.validatorCount,
      active_validators: row.activeValidators,
      active_stake: String(row.activeStake),
      total_balance: String(row.totalBalance),
      justified_epoch: row.justifiedEpoch,
      finalized_epoch: row.finalizedEpoch,
      participation: payment ? describeParticipation(view, payment) : null,
    };
  });
}
