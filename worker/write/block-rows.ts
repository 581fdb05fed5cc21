import { type BeaconBlockBody, type electra, type phase0, type SignedBeaconBlock, ssz } from "@lodestar/types";
import { asBytes, type Bytes } from "../../core/bytes.ts";
import { clientOf } from "../../core/chain/clients.ts";
import { figuresOf, payloadOf, versionedHashOf } from "../../core/chain/payload.ts";
import type { Prisma } from "../../core/db/client.ts";
import type { PayloadFigures } from "../../core/queue/gloas.ts";
import { printableText, searchableText } from "../../core/text.ts";
import { decimal, type Rows } from "./insert-rows.ts";
import { operationRows, type Place } from "./operation-rows.ts";

/** Turns a decoded block into rows. Nothing here needs a state or a database. */

export function bodyColumnsOf({ message: { body }, signature }: SignedBeaconBlock, sizeBytes: number) {
  const syncBits = "syncAggregate" in body ? body.syncAggregate.syncCommitteeBits : null;
  return {
    signature: asBytes(signature),
    graffiti: asBytes(body.graffiti),
    graffitiText: searchableText(body.graffiti),
    client: clientOf(printableText(body.graffiti)),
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

/** The rows that come from the block alone, and do not change when it is replayed on a state. */
export function bodyRows(place: Place, body: BeaconBlockBody, genesisForkVersion: Uint8Array): Rows {
  return {
    execution_payloads: payloadRows(place.blockRoot, body),
    attestations: attestationRows(place.blockRoot, body),
    blob_commitments: blobRows(place.blockRoot, body),
    ...operationRows(place, body, genesisForkVersion),
  };
}

function payloadRows(blockRoot: Bytes, body: BeaconBlockBody): Prisma.ExecutionPayloadCreateManyInput[] {
  const payload = payloadOf(body);
  const blobCount = "blobKzgCommitments" in body ? body.blobKzgCommitments.length : null;
  return payload ? [payloadRow(blockRoot, figuresOf(payload, blobCount))] : [];
}

export function payloadRow(blockRoot: Bytes, payload: PayloadFigures): Prisma.ExecutionPayloadCreateManyInput {
  return {
    ...payload,
    blockRoot,
    blockNumber: decimal(payload.blockNumber),
    blockHash: asBytes(payload.blockHash),
    parentHash: asBytes(payload.parentHash),
    feeRecipient: asBytes(payload.feeRecipient),
    extraData: asBytes(payload.extraData),
    gasLimit: decimal(payload.gasLimit),
    gasUsed: decimal(payload.gasUsed),
    baseFeePerGas: decimal(payload.baseFeePerGas),
    blobGasUsed: payload.blobGasUsed?.toString() ?? null,
    excessBlobGas: payload.excessBlobGas?.toString() ?? null,
  };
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
