import type { Gwei, Slot, ValidatorIndex } from "../../core/chain/units.ts";

export type Earnings = [actual: Gwei, ideal: Gwei];

/** What the monitor carries from one epoch to the next. It is stored as JSON. */
export type Memory = {
  /** Those who missed their latest vote: how many in a row, and what those earned. */
  missing: Record<ValidatorIndex, { epochs: number; earned: Earnings }>;
  /** Reported offline, and not yet reported back. */
  offline: ValidatorIndex[];
  /** Offline, and held back for an epoch, with the epoch of their first miss. */
  goingOffline: [ValidatorIndex, number][];
  recoveryIsHeld: boolean;
  /** For how many epochs in a row a member of the sync committee has signed too little. */
  lowSync: Record<ValidatorIndex, number>;
  efficiency: { group: string; epochs: Earnings[]; isLow: boolean }[];
  announcedSlots: Slot[];
  announcedSync: { period: number; validators: ValidatorIndex[] };
  notFinalizing: boolean;
};

export function emptyMemory(): Memory {
  return {
    missing: {},
    offline: [],
    goingOffline: [],
    recoveryIsHeld: false,
    lowSync: {},
    efficiency: [],
    announcedSlots: [],
    announcedSync: { period: -1, validators: [] },
    notFinalizing: false,
  };
}
