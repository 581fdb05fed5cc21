import { type BeaconBlockBody, type electra, type phase0, type SignedBeaconBlock, ssz } from "@lodestar/types";
import { asBytes, type Bytes } from "../../core/bytes.ts";
import { hasValidDepositSignature } from "../../core/chain/deposit-signature.ts";
import { payloadOf, versionedHashOf } from "../../core/chain/payload.ts";
import type { Prisma } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import type { BlockFacts } from "../../core/queue/jobs.ts";
import type { Rows } from "./insert-rows.ts";

/** Turns a decoded block into rows. Nothing here needs a state or a database. */

function decimal(value: number | bigint): string {
  return BigInt(value).toString();
}

export function bodyColumnsOf({ message: { body }, signature }: SignedBeaconBlock, sizeBytes: number) {
  const syncBits = "syncAggregate" in body ? body.syncAggregate.syncCommitteeBits : null;
  return {
    signature: asBytes(signature),
    graffiti: asBytes(body.graffiti),
    randaoReveal: asBytes(body.randaoReveal),
    eth1DepositRoot: asBytes(body.eth1Data.depositRoot),
    eth1DepositCount: decimal(body.eth1Data.depositCount),
    eth1BlockHash: asBytes(body.eth1Data.blockHash),
    sizeBytes,
    attestationCount: body.attestations.length,
    syncBits: syncBits && asBytes(syncBits.uint8Array),
    syncParticipants: syncBits?.getTrueBitIndexes().length ?? null,
  } satisfies Prisma.BlockUpdateInput;
}

/** All that the block alone can tell. */
export function bodyRows(place: Place, body: BeaconBlockBody, genesisForkVersion: Uint8Array): Rows {
  return {
    execution_payloads: payloadRow(place.blockRoot, body),
    attestations: attestationRows(place.blockRoot, body),
    blob_commitments: blobRows(place.blockRoot, body),
    deposits: depositRows(place, body, genesisForkVersion),
    voluntary_exits: exitRows(place, body),
    slashings: slashingRows(place, body, accusedBy(body)),
    bls_changes: blsChangeRows(place, body),
    withdrawals: withdrawalRows(place, body),
    withdrawal_requests: withdrawalRequestRows(place, body),
    consolidation_requests: consolidationRequestRows(place, body),
  };
}

function payloadRow(blockRoot: Bytes, body: BeaconBlockBody): Prisma.ExecutionPayloadCreateManyInput[] {
  const payload = payloadOf(body);
  if (!payload) return [];
  return [
    {
      blockRoot,
      blockNumber: decimal(payload.blockNumber),
      blockHash: asBytes(payload.blockHash),
      parentHash: asBytes(payload.parentHash),
      feeRecipient: asBytes(payload.feeRecipient),
      extraData: asBytes(payload.extraData),
      gasLimit: decimal(payload.gasLimit),
      gasUsed: decimal(payload.gasUsed),
      baseFeePerGas: decimal(payload.baseFeePerGas),
      blobGasUsed: "blobGasUsed" in payload ? decimal(payload.blobGasUsed) : null,
      excessBlobGas: "excessBlobGas" in payload ? decimal(payload.excessBlobGas) : null,
      transactionCount: payload.transactions.length,
      withdrawalCount: "withdrawals" in payload ? payload.withdrawals.length : null,
      blobCount: "blobKzgCommitments" in body ? body.blobKzgCommitments.length : null,
    },
  ];
}

function attestationRows(blockRoot: Bytes, body: BeaconBlockBody): Prisma.AttestationCreateManyInput[] {
  return body.attestations.map((attestation: phase0.Attestation | electra.Attestation, position) => {
    const { data, aggregationBits } = attestation;
    return {
      blockRoot,
      position,
      dutySlot: data.slot,
      committees: "committeeBits" in attestation ? attestation.committeeBits.getTrueBitIndexes() : [data.index],
      aggregationBits: asBytes(ssz.electra.AggregationBits.serialize(aggregationBits)),
      voteCount: aggregationBits.getTrueBitIndexes().length,
      headRoot: asBytes(data.beaconBlockRoot),
      sourceEpoch: data.source.epoch,
      sourceRoot: asBytes(data.source.root),
      targetEpoch: data.target.epoch,
      targetRoot: asBytes(data.target.root),
    };
  });
}

function blobRows(blockRoot: Bytes, body: BeaconBlockBody): Prisma.BlobCommitmentCreateManyInput[] {
  return ("blobKzgCommitments" in body ? body.blobKzgCommitments : []).map((commitment, position) => ({
    blockRoot,
    position,
    commitment: asBytes(commitment),
    versionedHash: versionedHashOf(commitment),
  }));
}

/** Where an operation stands. Unlike a block's other parts, operations are also listed by slot. */
interface Place {
  blockRoot: Bytes;
  slot: number;
}

function depositRows(place: Place, body: BeaconBlockBody, genesisForkVersion: Uint8Array) {
  const row = (deposit: phase0.DepositData, position: number) => ({
    ...place,
    position,
    pubkey: asBytes(deposit.pubkey),
    withdrawalCredentials: asBytes(deposit.withdrawalCredentials),
    amount: decimal(deposit.amount),
    validSignature: hasValidDepositSignature(deposit, genesisForkVersion),
  });
  return [
    ...body.deposits.map(({ data }, position) => ({ ...row(data, position), source: "eth1" as const })),
    ...requestsOf(body).deposits.map((request, position) => ({
      ...row(request, position),
      source: "request" as const,
      requestIndex: decimal(request.index),
    })),
  ] satisfies Prisma.DepositCreateManyInput[];
}

function exitRows(place: Place, body: BeaconBlockBody): Prisma.VoluntaryExitCreateManyInput[] {
  return body.voluntaryExits.map(({ message }, position) => ({
    ...place,
    position,
    validator: message.validatorIndex,
    epoch: message.epoch,
  }));
}

/** Whom a block's slashings convict. Without a state there is no telling whether one of them was slashed before. */
function accusedBy(body: BeaconBlockBody): BlockFacts["slashed"] {
  const accused = [
    ...body.proposerSlashings.map(({ signedHeader1 }, position) => ({
      validator: signedHeader1.message.proposerIndex,
      kind: "proposer" as const,
      position,
    })),
    ...body.attesterSlashings.flatMap(({ attestation1, attestation2 }, position) =>
      [...new Set(attestation1.attestingIndices).intersection(new Set(attestation2.attestingIndices))].map(
        (validator) => ({
          validator,
          kind: "attester" as const,
          position,
        }),
      ),
    ),
  ];
  return [...Map.groupBy(accused, ({ validator }) => validator).values()].flatMap((charges) => charges.slice(0, 1));
}

export function slashingRows(
  place: Place,
  body: BeaconBlockBody,
  slashed: BlockFacts["slashed"],
): Prisma.SlashingCreateManyInput[] {
  const evidence = {
    proposer: body.proposerSlashings.map(({ signedHeader1, signedHeader2 }) =>
      [signedHeader1, signedHeader2].map(({ message }) => ssz.phase0.BeaconBlockHeaderBigint.toJson(message)),
    ),
    attester: body.attesterSlashings.map(({ attestation1, attestation2 }) =>
      [attestation1, attestation2].map(({ data }) => ssz.phase0.AttestationDataBigint.toJson(data)),
    ),
  };
  return slashed.map((slashing) => ({
    ...place,
    ...slashing,
    evidence: required(evidence[slashing.kind][slashing.position], "a slashing's evidence") as Prisma.InputJsonValue,
  }));
}

function blsChangeRows(place: Place, body: BeaconBlockBody): Prisma.BlsChangeCreateManyInput[] {
  return ("blsToExecutionChanges" in body ? body.blsToExecutionChanges : []).map(({ message }, position) => ({
    ...place,
    position,
    validator: message.validatorIndex,
    blsPubkey: asBytes(message.fromBlsPubkey),
    address: asBytes(message.toExecutionAddress),
  }));
}

function withdrawalRows(place: Place, body: BeaconBlockBody): Prisma.WithdrawalCreateManyInput[] {
  if (!("executionPayload" in body && "withdrawals" in body.executionPayload)) return [];
  return body.executionPayload.withdrawals.map(({ index, validatorIndex, address, amount }) => ({
    ...place,
    index,
    validator: validatorIndex,
    address: asBytes(address),
    amount,
  }));
}

function withdrawalRequestRows(place: Place, body: BeaconBlockBody): Prisma.WithdrawalRequestCreateManyInput[] {
  return requestsOf(body).withdrawals.map((request, position) => ({
    ...place,
    position,
    sourceAddress: asBytes(request.sourceAddress),
    pubkey: asBytes(request.validatorPubkey),
    amount: decimal(request.amount),
  }));
}

function consolidationRequestRows(place: Place, body: BeaconBlockBody): Prisma.ConsolidationRequestCreateManyInput[] {
  return requestsOf(body).consolidations.map((request, position) => ({
    ...place,
    position,
    sourceAddress: asBytes(request.sourceAddress),
    sourcePubkey: asBytes(request.sourcePubkey),
    targetPubkey: asBytes(request.targetPubkey),
  }));
}

function requestsOf(body: BeaconBlockBody): electra.ExecutionRequests {
  return "executionRequests" in body ? body.executionRequests : { deposits: [], withdrawals: [], consolidations: [] };
}
