import { hash } from "node:crypto";
import type { BeaconBlockBody, ExecutionPayload } from "@lodestar/types";
import { asBytes, type Bytes } from "../bytes.ts";
import type { PayloadFigures } from "../queue/gloas.ts";

const VERSIONED_HASH_VERSION_KZG = 1;

/** Null before the merge, and from Gloas on. Until the merge a Bellatrix block carries the empty payload; a real one always has a time. */
export function payloadOf(body: BeaconBlockBody): ExecutionPayload | null {
  return "executionPayload" in body && body.executionPayload.timestamp !== 0 ? body.executionPayload : null;
}

export function figuresOf(payload: ExecutionPayload, blobCount: number | null): PayloadFigures {
  const { blockNumber, blockHash, parentHash, feeRecipient, extraData, gasLimit, gasUsed, baseFeePerGas } = payload;
  return {
    ...{ blockNumber, blockHash, parentHash, feeRecipient, extraData, gasLimit, gasUsed, baseFeePerGas },
    blobGasUsed: "blobGasUsed" in payload ? payload.blobGasUsed : null,
    excessBlobGas: "excessBlobGas" in payload ? payload.excessBlobGas : null,
    transactionCount: payload.transactions.length,
    withdrawalCount: "withdrawals" in payload ? payload.withdrawals.length : null,
    blobCount,
  };
}

/** `kzg_commitment_to_versioned_hash` */
export function versionedHashOf(commitment: Uint8Array): Bytes {
  return asBytes(hash("sha256", commitment, "buffer")).fill(VERSIONED_HASH_VERSION_KZG, 0, 1);
}
