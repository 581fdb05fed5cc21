import type { Hex } from "../../core/bytes.ts";
import type { LogCheckpoint, ManagerLog } from "../../core/shards/jobs.ts";

export interface BlockHeader extends LogCheckpoint {
  parentHash: Hex;
  /** From the block's logs bloom. False means for certain that the contract logged nothing in the block. */
  mayHaveLogs: boolean;
}

export interface ChainLog extends ManagerLog {
  blockHash: Hex;
}

/** Both ends are included. */
export interface BlockRange {
  firstBlock: number;
  lastBlock: number;
}

/** What the follower asks about the chain and its manager contract. Any call may reject with a ProviderError. */
export interface ExecutionChain {
  chainId(): Promise<string>;
  /** False only if the provider says that the address has no code. */
  mayHaveContract(): Promise<boolean>;
  header(block: number | "latest"): Promise<BlockHeader>;
  logs(where: BlockRange | { blockHash: Hex }): Promise<ChainLog[]>;
  /** Who added a Vyper contract's header. Undefined if the contract does not say. */
  proposer(shard: number, period: number): Promise<Hex | undefined>;
}

/** The wording of each fault in the public notice. The provider's own error text goes only to the log. */
export const PROVIDER_FAULTS = {
  unreachable: "cannot be reached",
  throttled: "is limiting our requests",
  refused: "refuses a request",
  garbled: "gives an answer that cannot be used",
  inconsistent: "gives blocks and logs that do not belong to one chain",
  foreign: "now serves another chain",
};

export class ProviderError extends Error {
  readonly fault: keyof typeof PROVIDER_FAULTS;

  constructor(fault: keyof typeof PROVIDER_FAULTS, detail: string) {
    super(`--execution-rpc ${PROVIDER_FAULTS[fault]}: ${detail}`);
    this.fault = fault;
  }
}
