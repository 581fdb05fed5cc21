import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import { FORKS } from "../../../../../core/chain/chain-spec.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { findEpochOfBlock } from "../../../../../core/ledger/read-duty-rewards.ts";
import { isoTime } from "../../../format/dates.ts";
import { bigInteger, digitsOrNull, gwei, hex, integer, time } from "../common/outputs.ts";
import { isFinalizedBlock } from "../common/points.ts";
import { blockRewards, describeBlockRewards } from "../ledger/block-rewards.ts";

const executionPayload = z.object({
  block_number: bigInteger,
  block_hash: hex,
  parent_hash: hex,
  fee_recipient: hex,
  extra_data: hex,
  gas_limit: bigInteger,
  gas_used: bigInteger,
  base_fee_per_gas: bigInteger.describe("In wei."),
  blob_gas_used: bigInteger.nullable(),
  excess_blob_gas: bigInteger.nullable(),
  transaction_count: integer,
  withdrawal_count: integer.nullable(),
  blob_count: integer.nullable(),
});
export type ExecutionPayload = z.infer<typeof executionPayload>;

const syncAggregate = z.object({
  bits: hex.describe("Bit i, least significant first, is seat i."),
  participants: integer,
  seats: integer,
  members: z.array(integer).nullable().describe("The validator in each seat."),
  seat_reward: gwei.nullable().describe("What a seat earns by signing, and loses by not signing."),
});
export type SyncAggregate = z.infer<typeof syncAggregate>;

const blockBody = z.object({
  signature: hex,
  graffiti: hex,
  randao_reveal: hex,
  eth1_data: z.object({ deposit_root: hex, deposit_count: bigInteger, block_hash: hex }),
  size_bytes: integer,
  attestation_count: integer,
  sync_aggregate: syncAggregate.nullable(),
  execution_payload: executionPayload.nullable(),
});

export const blockDetails = z.object({
  root: hex,
  slot: integer,
  epoch: integer,
  time,
  fork: z.enum(FORKS),
  canonical: z.boolean(),
  finalized: z.boolean(),
  proposer_index: integer,
  parent_root: hex,
  state_root: hex,
  body_root: hex,
  rewards: blockRewards.nullable(),
  body: blockBody.nullable().describe("Null for a block known by its header alone: genesis, or the starting state's."),
});
export type BlockDetails = z.infer<typeof blockDetails>;

function describePayload(payload: Row.ExecutionPayload): ExecutionPayload {
  return {
    block_number: payload.blockNumber.toFixed(),
    block_hash: toHex(payload.blockHash),
    parent_hash: toHex(payload.parentHash),
    fee_recipient: toHex(payload.feeRecipient),
    extra_data: toHex(payload.extraData),
    gas_limit: payload.gasLimit.toFixed(),
    gas_used: payload.gasUsed.toFixed(),
    base_fee_per_gas: payload.baseFeePerGas.toFixed(),
    blob_gas_used: digitsOrNull(payload.blobGasUsed),
    excess_blob_gas: digitsOrNull(payload.excessBlobGas),
    transaction_count: payload.transactionCount,
    withdrawal_count: payload.withdrawalCount,
    blob_count: payload.blobCount,
  };
}

async function readSyncAggregate(view: IndexView, block: Row.Block): Promise<SyncAggregate | null> {
  if (!block.syncBits) return null;
  const epoch = await findEpochOfBlock(view, block);
  return {
    bits: toHex(block.syncBits),
    participants: block.syncParticipants ?? 0,
    seats: view.spec.constants.SYNC_COMMITTEE_SIZE,
    members: epoch?.syncCommittee?.members ?? null,
    seat_reward: epoch?.syncSeatReward?.toString() ?? null,
  };
}

async function readBody(view: IndexView, block: Row.Block): Promise<BlockDetails["body"]> {
  const { signature, graffiti, randaoReveal, eth1DepositRoot, eth1DepositCount, eth1BlockHash } = block;
  if (!signature || !graffiti || !randaoReveal || !eth1DepositRoot || !eth1DepositCount || !eth1BlockHash) return null;
  const payload = await view.db.executionPayload.findUnique({ where: { blockRoot: block.root } });
  return {
    signature: toHex(signature),
    graffiti: toHex(graffiti),
    randao_reveal: toHex(randaoReveal),
    eth1_data: {
      deposit_root: toHex(eth1DepositRoot),
      deposit_count: eth1DepositCount.toFixed(),
      block_hash: toHex(eth1BlockHash),
    },
    size_bytes: block.sizeBytes ?? 0,
    attestation_count: block.attestationCount ?? 0,
    sync_aggregate: await readSyncAggregate(view, block),
    execution_payload: payload && describePayload(payload),
  };
}

export async function readBlockDetails(view: IndexView, block: Row.Block): Promise<BlockDetails> {
  const epoch = view.spec.epochOf(block.slot);
  return {
    root: toHex(block.root),
    slot: block.slot,
    epoch,
    time: isoTime(view.spec.timeOf(block.slot)),
    fork: view.spec.forkAt(epoch),
    canonical: block.status === "canonical",
    finalized: isFinalizedBlock(view, block),
    proposer_index: block.proposer,
    parent_root: toHex(block.parentRoot),
    state_root: toHex(block.stateRoot),
    body_root: toHex(block.bodyRoot),
    rewards: describeBlockRewards(block),
    body: await readBody(view, block),
  };
}
