import { hash } from "node:crypto";
import type { BeaconBlockBody, ExecutionPayload } from "@lodestar/types";
import { asBytes, type Bytes } from "../bytes.ts";

const VERSIONED_HASH_VERSION_KZG = 1;

/** Null before the merge. Until then a Bellatrix block carries the empty payload; a real one always has a time. */
export function payloadOf(body: BeaconBlockBody): ExecutionPayload | null {
  return "executionPayload" in body && body.executionPayload.timestamp !== 0 ? body.executionPayload : null;
}

/** `kzg_commitment_to_versioned_hash` */
export function versionedHashOf(commitment: Uint8Array): Bytes {
  return asBytes(hash("sha256", commitment, "buffer")).fill(VERSIONED_HASH_VERSION_KZG, 0, 1);
}
