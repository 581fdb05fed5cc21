import { hasBit } from "../bytes.ts";
import type { Epoch, Slot, ValidatorIndex } from "../chain/units.ts";
import type { Row } from "../db/client.ts";
import type { IndexReader } from "../index/view.ts";
import { seatsByMember } from "../ledger/read-entries.ts";
import type { ValidatorSet } from "../ledger/validator-set.ts";

export interface Proposal {
  slot: Slot;
  validator: ValidatorIndex;
}

export interface SyncService {
  period: number;
  firstEpoch: Epoch;
  lastEpoch: Epoch;
  /** The positions in the committee, for the validators asked for only. */
  seats: Map<ValidatorIndex, number[]>;
}

/** These validators' proposals in an epoch and, from Fulu on, in the next. */
export function scheduledProposals({ spec }: IndexReader, validators: ValidatorSet, epoch: Row.Epoch): Proposal[] {
  return [...epoch.proposers, ...epoch.nextProposers]
    .map((validator, position) => ({ slot: spec.firstSlotOf(epoch.epoch) + position, validator }))
    .filter(({ slot, validator }) => slot > 0 && validators.has(validator));
}

export async function readSyncService(
  { db, spec }: IndexReader,
  validators: ValidatorSet,
  id: Row.Epoch["syncCommitteeId"],
): Promise<SyncService | null> {
  if (!id) return null;
  const { period, members } = await db.syncCommittee.findUniqueOrThrow({ where: { id } });
  const length = spec.constants.EPOCHS_PER_SYNC_COMMITTEE_PERIOD;
  const firstEpoch = period * length;
  return { period, firstEpoch, lastEpoch: firstEpoch + length - 1, seats: seatsByMember(members, validators) };
}

export function signedSeats(syncBits: Uint8Array, seats: readonly number[]): number {
  return seats.filter((seat) => hasBit(syncBits, seat)).length;
}
