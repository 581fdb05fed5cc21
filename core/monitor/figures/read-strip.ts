import { hasBit } from "../../bytes.ts";
import { Committees } from "../../chain/attester-duty.ts";
import type { Slot, ValidatorIndex } from "../../chain/units.ts";
import type { Row } from "../../db/client.ts";
import { required } from "../../errors.ts";
import type { IndexView } from "../../index/view.ts";
import { readActiveValidators } from "../../ledger/read-active.ts";
import { validatorList } from "../../ledger/validator-set.ts";
import { readSyncService, signedSeats } from "../duties.ts";
import { cached } from "./cache.ts";

/** What some validators have to do in one slot, and how much of it the chain shows so far. */
export interface SlotDuties {
  slot: Slot;
  /** Unknown for the slots before a starting state. */
  block: "proposed" | "missed" | "upcoming" | "unknown";
  /** Null unless the proposer is one of these validators. */
  proposer: ValidatorIndex | null;
  votesDue: number;
  votesIncluded: number;
  syncSeats: number;
  /** Null without a block. */
  syncSigned: number | null;
}

/** Each slot of the head's epoch. */
export async function readStrip(view: IndexView, indices: readonly ValidatorIndex[], epoch: Row.Epoch) {
  const { db, spec, head } = view;
  const validators = validatorList(indices);
  const firstSlot = spec.firstSlotOf(epoch.epoch);
  const shuffling = { epoch: epoch.epoch, seed: epoch.shufflingSeed, activeValidators: epoch.activeValidators };
  const committees = new Committees(spec, shuffling);
  const positions = await cached(view, indices, `positions ${epoch.id}`, async () =>
    committees.positionsOf(await activeRanks(view, indices, epoch)),
  );
  const seats = [...((await readSyncService(view, validators, epoch.syncCommitteeId))?.seats.values() ?? [])].flat();
  const slots = await db.slot.findMany({
    where: { slot: { gte: firstSlot } },
    select: { slot: true, block: { select: { syncBits: true } } },
  });
  const included = await includedPositions(view, committees, positions, firstSlot);
  const bySlot = Map.groupBy(positions, (position) => committees.dutyAt(position).slot);

  return Array.from({ length: spec.slotsPerEpoch }, (_, offset): SlotDuties => {
    const slot = firstSlot + offset;
    const [indexed, proposer = -1] = [slots.find((each) => each.slot === slot), epoch.proposers[offset]];
    const due = bySlot.get(slot) ?? [];
    return {
      slot,
      block: slot > head.slot ? "upcoming" : !indexed ? "unknown" : indexed.block ? "proposed" : "missed",
      proposer: slot > 0 && validators.has(proposer) ? proposer : null,
      votesDue: due.length,
      votesIncluded: due.filter((position) => included.has(position)).length,
      syncSeats: seats.length,
      syncSigned: indexed?.block?.syncBits ? signedSeats(indexed.block.syncBits, seats) : null,
    };
  });
}

/** The places of the active ones among all active validators. Both lists ascend. */
async function activeRanks(view: IndexView, indices: readonly ValidatorIndex[], epoch: Row.Epoch): Promise<number[]> {
  const active = required(await readActiveValidators(view, epoch), "the head's active validators");
  let rank = 0;
  return indices.flatMap((index) => {
    while ((active[rank] ?? index) < index) rank++;
    return active[rank] === index ? rank : [];
  });
}

async function includedPositions(
  { db, spec }: IndexView,
  committees: Committees,
  positions: Int32Array,
  firstSlot: Slot,
) {
  const attestations = await db.attestation.findMany({
    where: {
      dutySlot: { gte: firstSlot, lt: firstSlot + spec.slotsPerEpoch },
      block: { status: "canonical", slot: { gt: firstSlot } },
    },
    select: { dutySlot: true, committees: true, aggregationBits: true },
  });
  const byStart = Map.groupBy(positions, (position) => committees.startOf(committees.dutyAt(position)));
  const included = new Set<number>();
  for (const { dutySlot: slot, aggregationBits, committees: committeeIndices } of attestations) {
    let offset = 0;
    for (const committeeIndex of committeeIndices) {
      const start = committees.startOf({ slot, committeeIndex });
      const size = committees.startOf({ slot, committeeIndex: committeeIndex + 1 }) - start;
      for (const position of byStart.get(start) ?? []) {
        if (hasBit(aggregationBits, offset + position - start)) included.add(position);
      }
      offset += size;
    }
  }
  return included;
}
