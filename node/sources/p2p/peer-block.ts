import type { ContainerType, Type } from "@chainsafe/ssz";
import type { ChainForkConfig } from "@lodestar/config";
import {
  ForkSeq,
  MAX_ATTESTATIONS_ELECTRA,
  MAX_ATTESTER_SLASHINGS_ELECTRA,
  MAX_BLOB_COMMITMENTS_PER_BLOCK,
  MAX_BLS_TO_EXECUTION_CHANGES,
  MAX_BUILDER_DEPOSIT_REQUESTS_PER_PAYLOAD,
  MAX_BUILDER_EXIT_REQUESTS_PER_PAYLOAD,
  MAX_CONSOLIDATION_REQUESTS_PER_PAYLOAD,
  MAX_PAYLOAD_ATTESTATIONS,
  MAX_PROPOSER_SLASHINGS,
  MAX_VOLUNTARY_EXITS,
  MAX_WITHDRAWAL_REQUESTS_PER_PAYLOAD,
  MAX_WITHDRAWALS_PER_PAYLOAD,
} from "@lodestar/params";
import { ssz as types } from "@lodestar/types";
import { asBuffer } from "../../../core/bytes.ts";
import { isSupportedFork } from "../../../core/chain/chain-spec.ts";
import { type BlockInput, decodeBlockSsz, slotOfBlockSsz } from "../../encoding/block.ts";
import { decodeEnvelopeSsz, type EnvelopeInput } from "../../encoding/envelope.ts";

/**
 * A million empty transactions fit in a small message, and take seconds to hash, so lists from peers are counted
 * before they are decoded. From Gloas on their types have no limits, and the spec asks for these checks.
 */

/** The most items of each list, by its path. */
type Limits = { [field: string]: number | Limits };
type Container = ContainerType<Record<string, Type<unknown>>>;

/** It would take a gas limit of 688 million to fill this. */
const MAX_TRANSACTIONS = 32_768;
const OFFSET_BYTES = 4;

const REQUESTS: Limits = {
  withdrawals: MAX_WITHDRAWAL_REQUESTS_PER_PAYLOAD,
  consolidations: MAX_CONSOLIDATION_REQUESTS_PER_PAYLOAD,
  builderDeposits: MAX_BUILDER_DEPOSIT_REQUESTS_PER_PAYLOAD,
  builderExits: MAX_BUILDER_EXIT_REQUESTS_PER_PAYLOAD,
};
const BODY_WITH_PAYLOAD: Limits = { executionPayload: { transactions: MAX_TRANSACTIONS } };
const BODY_WITH_BID: Limits = {
  proposerSlashings: MAX_PROPOSER_SLASHINGS,
  attesterSlashings: MAX_ATTESTER_SLASHINGS_ELECTRA,
  attestations: MAX_ATTESTATIONS_ELECTRA,
  deposits: 0,
  voluntaryExits: MAX_VOLUNTARY_EXITS,
  blsToExecutionChanges: MAX_BLS_TO_EXECUTION_CHANGES,
  payloadAttestations: MAX_PAYLOAD_ATTESTATIONS,
  signedExecutionPayloadBid: { message: { blobKzgCommitments: MAX_BLOB_COMMITMENTS_PER_BLOCK } },
  parentExecutionRequests: REQUESTS,
};
const ENVELOPE: Limits = {
  payload: { transactions: MAX_TRANSACTIONS, withdrawals: MAX_WITHDRAWALS_PER_PAYLOAD },
  executionRequests: REQUESTS,
};

export function decodePeerBlock(config: ChainForkConfig, ssz: Uint8Array): BlockInput {
  const slot = slotOfBlockSsz(ssz);
  const fork = config.getForkSeq(slot);
  if (fork >= ForkSeq.bellatrix && isSupportedFork(config.getForkName(slot))) {
    const body = fork >= ForkSeq.gloas ? BODY_WITH_BID : BODY_WITH_PAYLOAD;
    checkCounts(config.getForkTypes(slot).SignedBeaconBlock, asBuffer(ssz), { message: { body } });
  }
  return decodeBlockSsz(config, ssz);
}

export function decodePeerEnvelope(config: ChainForkConfig, ssz: Uint8Array): EnvelopeInput {
  checkCounts(types.gloas.SignedExecutionPayloadEnvelope, asBuffer(ssz), { message: ENVELOPE });
  return decodeEnvelopeSsz(config, ssz);
}

function checkCounts(container: unknown, bytes: Buffer, limits: Limits): void {
  const type = container as Container;
  const ranges = type.getFieldRanges(new DataView(bytes.buffer, bytes.byteOffset, bytes.length), 0, bytes.length);
  for (const [field, limit] of Object.entries(limits)) {
    const { start, end } = ranges[Object.keys(type.fields).indexOf(field)] ?? {};
    const [part, partBytes] = [type.fields[field], bytes.subarray(start, end)];
    if (typeof limit !== "number") checkCounts(part, partBytes, limit);
    else if (countItems(part, partBytes) > limit) throw new Error(`it has more than ${limit} ${field}`);
  }
}

function countItems(list: unknown, bytes: Buffer): number {
  const { fixedSize } = (list as { elementType: Type<unknown> }).elementType;
  if (fixedSize !== null) return bytes.length / fixedSize;
  // A list whose items vary in size opens with their offsets.
  return bytes.length < OFFSET_BYTES ? 0 : bytes.readUInt32LE() / OFFSET_BYTES;
}
