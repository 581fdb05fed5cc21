import type { Epoch, Slot, ValidatorIndex } from "@lodestar/types";

export const ETH = 1_000_000_000;

/** At `slot`, and again each `every` slots if that is given. */
export interface Schedule {
  slot: Slot;
  every?: number;
}

/** `length` blocks in a row that extend the tip and are then abandoned. */
export interface OrphanBranch extends Schedule {
  length: number;
}

/** `share` of the validators do nothing from `fromEpoch` through `toEpoch`. Over a third stops finality. */
export interface Outage {
  fromEpoch: Epoch;
  toEpoch: Epoch;
  share: number;
}

/**
 * A deposit made to the contract at `slot`. It reaches a block once a voting period that starts at or after that slot
 * has a majority, and never from Fulu on. Amounts are in gwei.
 */
export type Eth1Deposit = { slot: Slot; amount: number } & (
  | { kind: "newValidator" | "badSignature" }
  | { kind: "topUp"; validator: ValidatorIndex /* one of the genesis validators */ }
);

/**
 * Goes into the first canonical block at or after its slot. With no `validator`, an eligible one is drawn.
 * From Gloas on a request is drawn blindly, and takes effect in the next block. Builders are numbered at will: a
 * deposit before Gloas onboards one at the fork, and one that is to exit stops bidding three epochs ahead.
 * It is left out if its fork has not begun, nobody is eligible or the block has no room. Amounts are in gwei.
 */
export type Operation = Schedule & { validator?: ValidatorIndex } & (
    | { kind: "proposerSlashing" | "attesterSlashing" | "voluntaryExit" | "blsChange" }
    | { kind: "exitRequest" | "switchToCompounding" }
    | { kind: "depositRequest" | "topUpRequest" | "partialWithdrawalRequest"; amount: number }
    | { kind: "consolidation"; target?: ValidatorIndex }
    | { kind: "builderDeposit"; builder: number; amount: number }
    | { kind: "builderExit"; builder: number }
  );

/** What happens on a devnet. Rates and shares run from 0 to 1. */
export interface Scenario {
  missedSlotRate: number;
  /** Slots that are missed whatever the rate. */
  missedSlots: readonly Slot[];

  /** A vote has at most one of these four faults, so their sum must not exceed 1. */
  missedVoteRate: number;
  lateVoteRate: number;
  wrongHeadRate: number;
  wrongTargetRate: number;
  missedSyncRate: number;

  /** These validators are down for a whole epoch at a time, in `downRate` of all epochs. */
  unreliable: { validators: readonly ValidatorIndex[]; downRate: number };
  outages: readonly Outage[];
  orphanBranches: readonly OrphanBranch[];

  eth1Deposits: readonly Eth1Deposit[];
  operations: readonly Operation[];

  /** From Gloas on: how often a proposer takes a staked builder's bid, if there is one to take. */
  stakedBidRate: number;
  /** Payloads that are never revealed. Chance spares those with requests. */
  withheldPayloads: { rate: number; slots: readonly Slot[] };
  /** Payloads that are revealed too late, so that the next block does not build on them. */
  latePayloads: readonly Schedule[];

  /** The mean; a block has from half to one and a half times as much. */
  transactionBytesPerBlock: number;
  /** Capped by the fork's own limit. */
  maxBlobsPerBlock: number;
  /** Graffiti for the blocks of certain slots, up to 32 bytes. Other blocks name their proposer's client. */
  graffiti: readonly { slot: Slot; bytes: Uint8Array }[];

  /** Shares of validators that start with 0x02 and with 0x00 withdrawal credentials. The rest have 0x01. */
  compoundingShare: number;
  blsCredentialShare: number;
  /** The share of the genesis registry that has already exited and been paid out. */
  exitedShare: number;
}

/** Every duty is done and nothing else happens. Spread it and override what a test needs. */
export const PERFECT_SCENARIO: Scenario = {
  missedSlotRate: 0,
  missedSlots: [],
  missedVoteRate: 0,
  lateVoteRate: 0,
  wrongHeadRate: 0,
  wrongTargetRate: 0,
  missedSyncRate: 0,
  unreliable: { validators: [], downRate: 0 },
  outages: [],
  orphanBranches: [],
  eth1Deposits: [],
  operations: [],
  stakedBidRate: 1,
  withheldPayloads: { rate: 0, slots: [] },
  latePayloads: [],
  transactionBytesPerBlock: 0,
  maxBlobsPerBlock: 0,
  graffiti: [],
  compoundingShare: 0,
  blsCredentialShare: 0,
  exitedShare: 0,
};

/** How often a schedule fires from `first` through `last`. */
export function countOccurrences({ slot, every }: Schedule, first: Slot, last: Slot): number {
  const countThrough = (end: Slot) => {
    if (end < slot) return 0;
    return every === undefined ? 1 : Math.floor((end - slot) / every) + 1;
  };
  return Math.max(0, countThrough(last) - countThrough(first - 1));
}
