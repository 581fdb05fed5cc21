import { ListCompositeType } from "@chainsafe/ssz";
import type { ChainConfig } from "@lodestar/config";
import { ssz } from "@lodestar/types";
import type { Counted } from "./allowance.ts";
import type { Quota } from "./limits.ts";

export const MAX_CONCURRENT_REQUESTS = 2;
export const CONTEXT_BYTES = 4;
export const ERROR_MESSAGE = { minSize: 0, maxSize: 256 };

export const RESULT = { success: 0, invalidRequest: 1, serverError: 2, unavailable: 3, rateLimited: 139 } as const;

export interface Definition {
  /** Newest first, which is the order that they are offered in. */
  versions: number[];
  /** From this version on, each response chunk has context bytes: its fork digest. */
  contextFrom?: number;
  /** The unit in which other clients rate-limit this method's response chunks. */
  chunks?: Counted;
  quota: Quota;
}

export const METHODS = {
  status: { versions: [2, 1], quota: { tokens: 5, seconds: 15 } },
  goodbye: { versions: [1], quota: { tokens: 1, seconds: 10 } },
  ping: { versions: [1], quota: { tokens: 2, seconds: 10 } },
  metadata: { versions: [3, 2, 1], quota: { tokens: 2, seconds: 5 } },
  beacon_blocks_by_range: { versions: [2, 1], contextFrom: 2, chunks: "blocks", quota: { tokens: 1024, seconds: 10 } },
  beacon_blocks_by_root: { versions: [2, 1], contextFrom: 2, chunks: "blocks", quota: { tokens: 128, seconds: 10 } },
  beacon_blocks_by_head: { versions: [1], contextFrom: 1, chunks: "blocks", quota: { tokens: 1024, seconds: 10 } },
  blob_sidecars_by_range: { versions: [1], contextFrom: 1, chunks: "blobs", quota: { tokens: 768, seconds: 10 } },
  blob_sidecars_by_root: { versions: [1], contextFrom: 1, chunks: "blobs", quota: { tokens: 256, seconds: 10 } },
  data_column_sidecars_by_range: {
    versions: [1],
    contextFrom: 1,
    chunks: "columns",
    quota: { tokens: 5120, seconds: 10 },
  },
  data_column_sidecars_by_root: {
    versions: [1],
    contextFrom: 1,
    chunks: "columns",
    quota: { tokens: 5120, seconds: 10 },
  },
  execution_payload_envelopes_by_range: {
    versions: [1],
    contextFrom: 1,
    chunks: "envelopes",
    quota: { tokens: 1024, seconds: 10 },
  },
  execution_payload_envelopes_by_root: {
    versions: [1],
    contextFrom: 1,
    chunks: "envelopes",
    quota: { tokens: 128, seconds: 10 },
  },
} satisfies Record<string, Definition>;

export type Method = keyof typeof METHODS;

export interface Chunk {
  /** The fork digest, in the protocols that have one. */
  context?: Uint8Array | undefined;
  ssz: Uint8Array;
}

export function protocolId(method: Method, version: number): string {
  return `/eth2/beacon_chain/req/${method}/${version}/ssz_snappy`;
}

export function hasContext(method: Method, version: number): boolean {
  const { contextFrom = Number.POSITIVE_INFINITY }: Definition = METHODS[method];
  return version >= contextFrom;
}

export function statusType(version: number) {
  return version === 1 ? ssz.phase0.Status : ssz.fulu.Status;
}

export function metadataType(version: number) {
  return version === 1 ? ssz.phase0.Metadata : version === 2 ? ssz.altair.Metadata : ssz.fulu.Metadata;
}

/** The requests that are lists, whose limits come from the config. */
export function listTypes(config: ChainConfig) {
  const maxBlobs =
    config.MAX_REQUEST_BLOCKS_DENEB * Math.max(config.MAX_BLOBS_PER_BLOCK, config.MAX_BLOBS_PER_BLOCK_ELECTRA);
  return {
    blockRoots: new ListCompositeType(ssz.Root, config.MAX_REQUEST_BLOCKS),
    envelopeRoots: new ListCompositeType(ssz.Root, config.MAX_REQUEST_PAYLOADS),
    blobIds: new ListCompositeType(ssz.deneb.BlobIdentifier, maxBlobs),
    columnIds: new ListCompositeType(ssz.fulu.DataColumnsByRootIdentifier, config.MAX_REQUEST_BLOCKS_DENEB),
  };
}
