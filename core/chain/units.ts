export type Slot = number;
export type Epoch = number;
export type ValidatorIndex = number;

/** Exact up to 2^53 gwei, nine million ETH. Sums over the whole network are bigints. */
export type Gwei = number;

/** Days since 1970-01-01, in UTC. */
export type Day = number;

/** Both ends are included. */
export interface SlotRange {
  firstSlot: Slot;
  lastSlot: Slot;
}

/** Both ends are included. */
export interface EpochRange {
  fromEpoch: Epoch;
  toEpoch: Epoch;
}

/** Slots, epochs and validator indices are stored as Postgres integers. */
export const MAX_STORED_INTEGER = 2 ** 31 - 1;
