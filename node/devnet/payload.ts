import { BYTES_PER_LOGS_BLOOM, ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";
import {
  type CachedBeaconStateAllForks,
  type CachedBeaconStateCapella,
  computeStartSlotAtEpoch,
  computeTimeAtSlot,
  getExpectedWithdrawals,
  getRandaoMix,
  isMergeTransitionComplete,
} from "@lodestar/state-transition";
import { type bellatrix, type deneb, type ExecutionPayload, ssz } from "@lodestar/types";
import type { Context } from "./context.ts";
import { withdrawalAddress } from "./credentials.ts";
import { interopPubkey } from "./keys.ts";

const GAS_LIMIT = 60_000_000;
const GAS_PER_TRANSACTION = 21_000;
const GAS_PER_BYTE = 16;
const GAS_PER_BLOB = 2n ** 17n;
const MIN_TRANSACTION_BYTES = 110;
const MAX_TRANSACTION_BYTES = 1000;
const EIP_1559_TYPE = 0x02;
const MIN_BASE_FEE_WEI = 1_000_000_000;

/** Bellatrix opens with a few empty payloads, as it did on mainnet before the merge. */
const SLOTS_BEFORE_MERGE = SLOTS_PER_EPOCH / 2;

/** Satisfies the consensus rules. No execution client would accept it: hashes and transactions are random bytes. */
export function executionPayload(context: Context, state: CachedBeaconStateAllForks, blobs: number): ExecutionPayload {
  const { config, random } = context;
  const { slot } = state;
  const fork = config.getForkSeq(slot);
  const executionState = state as CachedBeaconStateCapella;
  const mergeSlot = computeStartSlotAtEpoch(config.BELLATRIX_FORK_EPOCH) + SLOTS_BEFORE_MERGE;
  if (slot < mergeSlot && !isMergeTransitionComplete(executionState)) {
    return ssz.bellatrix.ExecutionPayload.defaultValue();
  }

  const parent = executionState.latestExecutionPayloadHeader;
  const parentHash = isMergeTransitionComplete(executionState) ? parent.blockHash : random.bytes(32, "terminal block");
  return {
    ...payloadFields(context, state, { parentHash, blockNumber: parent.blockNumber + 1 }),
    ...(fork >= ForkSeq.capella && { withdrawals: getExpectedWithdrawals(fork, executionState).expectedWithdrawals }),
    ...(fork >= ForkSeq.deneb && blobGas(blobs)),
  };
}

/** What the payloads of all forks have. */
export function payloadFields(
  context: Context,
  state: CachedBeaconStateAllForks,
  link: Pick<bellatrix.ExecutionPayload, "parentHash" | "blockNumber">,
): bellatrix.ExecutionPayload {
  const { config, keys, random } = context;
  const { slot } = state;
  const transactions = randomTransactions(context, slot);
  const gas = transactions.reduce((sum, { length }) => sum + GAS_PER_TRANSACTION + length * GAS_PER_BYTE, 0);
  return {
    ...link,
    feeRecipient: withdrawalAddress(context, keys.keyNumberOf(state, state.epochCtx.getBeaconProposer(slot))),
    stateRoot: random.bytes(32, "execution state", slot),
    receiptsRoot: random.bytes(32, "receipts", slot),
    logsBloom: new Uint8Array(BYTES_PER_LOGS_BLOOM),
    prevRandao: getRandaoMix(state, state.epochCtx.epoch),
    gasLimit: GAS_LIMIT,
    gasUsed: Math.min(gas, GAS_LIMIT),
    timestamp: computeTimeAtSlot(config, slot, state.genesisTime),
    extraData: new TextEncoder().encode("slotwatch devnet"),
    baseFeePerGas: BigInt(MIN_BASE_FEE_WEI + random.below(4 * MIN_BASE_FEE_WEI, "base fee", slot)),
    blockHash: random.bytes(32, "execution block", slot),
    transactions,
  };
}

export function blobGas(blobs: number): Pick<deneb.ExecutionPayload, "blobGasUsed" | "excessBlobGas"> {
  return { blobGasUsed: BigInt(blobs) * GAS_PER_BLOB, excessBlobGas: 0n };
}

/** Valid curve points, as real commitments are, but with no blobs behind them. */
export function blobCommitments(context: Context, state: CachedBeaconStateAllForks): deneb.BlobKzgCommitments {
  const { config, random, scenario } = context;
  const limit = Math.min(scenario.maxBlobsPerBlock, config.getMaxBlobsPerBlock(state.epochCtx.epoch));
  return Array.from({ length: random.below(limit + 1, "blob count", state.slot) }, (_, position) =>
    interopPubkey(random.below(2 ** 32, "blob", state.slot, position)),
  );
}

function randomTransactions({ random, scenario }: Context, slot: number): bellatrix.Transactions {
  const total = Math.round(scenario.transactionBytesPerBlock * (0.5 + random.fraction("payload size", slot)));
  const bytes = random.bytes(total, "transactions", slot);
  const transactions: Uint8Array[] = [];
  for (let offset = 0; offset < total; ) {
    const extra = random.below(MAX_TRANSACTION_BYTES - MIN_TRANSACTION_BYTES, "transaction size", slot, offset);
    const transaction = bytes.slice(offset, offset + MIN_TRANSACTION_BYTES + extra);
    transaction[0] = EIP_1559_TYPE;
    transactions.push(transaction);
    offset += transaction.length;
  }
  return transactions;
}
