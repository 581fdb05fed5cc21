import type { Hex } from "../bytes.ts";

/** The contract's constants. None has a getter, so they come from the user. */
export interface ManagerRules {
  shardCount: number;
  /** In blocks. */
  periodLength: number;
  committeeSize: number;
  quorum: number;
  /** In periods. */
  notaryLockup: number;
}

export interface ManagerSettings extends ManagerRules {
  address: Hex;
  firstBlock: number;
  demo: boolean;
}

export function periodOf({ periodLength }: Pick<ManagerRules, "periodLength">, block: number): number {
  return Math.floor(block / periodLength);
}

/** Both ends are included. */
export function blocksOf({ periodLength }: Pick<ManagerRules, "periodLength">, period: number) {
  return { firstBlock: period * periodLength, lastBlock: (period + 1) * periodLength - 1 };
}

/** A header's hash as parents are linked by it: from 29 March 2018 the contract zeroed its first six bytes. */
export function hashTail<Hash extends Uint8Array>(hash: Hash): Hash {
  return hash.subarray(6) as Hash;
}
