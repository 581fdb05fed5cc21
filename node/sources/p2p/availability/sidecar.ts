import type { ChainForkConfig } from "@lodestar/config";
import {
  ForkSeq,
  KZG_COMMITMENT_INCLUSION_PROOF_DEPTH,
  KZG_COMMITMENT_SUBTREE_INDEX0,
  KZG_COMMITMENTS_INCLUSION_PROOF_DEPTH,
  KZG_COMMITMENTS_SUBTREE_INDEX,
  NUMBER_OF_COLUMNS,
} from "@lodestar/params";
import { type deneb, type fulu, type gloas, type phase0, ssz as types } from "@lodestar/types";
import { verifyMerkleBranch } from "@lodestar/utils";
import { asBuffer, type Hex, toHex } from "../../../../core/bytes.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import { required } from "../../../../core/errors.ts";
import { computeEpochAtSlot } from "../../../consensus/slots.ts";
import { type BlockInput, blobCommitmentsOf } from "../../../encoding/block.ts";
import { Thread } from "../../../keys/thread.ts";
import type { SizeBounds } from "../req-resp/ssz-snappy.ts";
import type { KzgClaim } from "./kzg-thread.ts";

/** As the protocols and topics name them. */
export type SidecarKind = "blob" | "data_column";

/** A decoded blob or column, not yet verified. */
export interface Sidecar {
  /** The root of the sidecar's block. */
  root: Hex;
  slot: Slot;
  index: number;
  /** Null from Gloas on. */
  header: phase0.SignedBeaconBlockHeader | null;
  /** The KZG commitment of each blob that the sidecar covers. From Gloas on they are filled in from the block's bid. */
  commitments: Uint8Array[];
  ssz: Uint8Array;
  value: deneb.BlobSidecar | fulu.DataColumnSidecar | gloas.DataColumnSidecar;
}

export function sidecarKindAt(config: ChainForkConfig, slot: Slot): SidecarKind | null {
  const fork = config.getForkSeq(slot);
  return fork >= ForkSeq.fulu ? "data_column" : fork >= ForkSeq.deneb ? "blob" : null;
}

/** A sidecar's size limits. A column's SSZ type allows thousands of blobs, so the blob schedule's maximum is used. */
export function sidecarBounds(config: ChainForkConfig, kind: SidecarKind): SizeBounds {
  if (kind === "blob") return types.deneb.BlobSidecar;
  const blobs = Math.max(
    config.MAX_BLOBS_PER_BLOCK_ELECTRA,
    ...config.BLOB_SCHEDULE.map((entry) => entry.MAX_BLOBS_PER_BLOCK),
  );
  const perBlob = types.fulu.Cell.fixedSize + types.deneb.KZGCommitment.fixedSize + types.deneb.KZGProof.fixedSize;
  return {
    minSize: types.gloas.DataColumnSidecar.minSize,
    maxSize: types.fulu.DataColumnSidecar.minSize + blobs * perBlob,
  };
}

/**
 * A column's first SSZ offset tells the Fulu layout from the Gloas layout. `isWellFormed` checks it against the slot.
 */
export function decodeSidecar(kind: SidecarKind, ssz: Uint8Array): Sidecar {
  const bare = types.gloas.DataColumnSidecar;
  if (kind === "data_column" && asBuffer(ssz).readUInt32LE(types.UintNum64.byteLength) === bare.minSize) {
    const value = bare.deserialize(ssz);
    const { beaconBlockRoot, slot, index } = value;
    return { root: toHex(beaconBlockRoot), slot, index, header: null, commitments: [], ssz, value };
  }
  const value = (kind === "blob" ? types.deneb.BlobSidecar : types.fulu.DataColumnSidecar).deserialize(ssz);
  const header = value.signedBlockHeader;
  const root = toHex(types.phase0.BeaconBlockHeader.hashTreeRoot(header.message));
  const commitments = "blob" in value ? [value.kzgCommitment] : value.kzgCommitments;
  return { root, slot: header.message.slot, index: value.index, header, commitments, ssz, value };
}

/** Gives a Gloas column the commitments of the block that it names, if it has that block's slot too. */
export function withCommitmentsOf(block: BlockInput, sidecar: Sidecar): Sidecar {
  return sidecar.header || sidecar.slot !== block.slot
    ? sidecar
    : { ...sidecar, commitments: blobCommitmentsOf(block) };
}

/** `verify_data_column_sidecar`, and a blob's limit on its index. */
export function isWellFormed(config: ChainForkConfig, { value, slot, index, header, commitments }: Sidecar): boolean {
  if (sidecarKindAt(config, slot) !== ("blob" in value ? "blob" : "data_column")) return false;
  const isPostGloas = config.getForkSeq(slot) >= ForkSeq.gloas;
  if (isPostGloas !== (header === null)) return false;
  const maxBlobs = config.getMaxBlobsPerBlock(computeEpochAtSlot(slot));
  if ("blob" in value) return index < maxBlobs;
  const blobs = commitments.length;
  const isWhole = value.column.length === blobs && value.kzgProofs.length === blobs;
  return index < NUMBER_OF_COLUMNS && blobs > 0 && blobs <= maxBlobs && isWhole;
}

/**
 * Verifies the inclusion proof of the sidecar's commitments. A Gloas column has none, as its commitments are the bid's.
 */
export function isIncluded({ value, index }: Sidecar): boolean {
  if (!("signedBlockHeader" in value)) return true;
  const { bodyRoot } = value.signedBlockHeader.message;
  if ("blob" in value) {
    const leaf = types.deneb.KZGCommitment.hashTreeRoot(value.kzgCommitment);
    const [depth, position] = [KZG_COMMITMENT_INCLUSION_PROOF_DEPTH, KZG_COMMITMENT_SUBTREE_INDEX0 + index];
    return verifyMerkleBranch(leaf, value.kzgCommitmentInclusionProof, depth, position, bodyRoot);
  }
  const leaf = types.deneb.BlobKzgCommitments.hashTreeRoot(value.kzgCommitments);
  const [depth, position] = [KZG_COMMITMENTS_INCLUSION_PROOF_DEPTH, KZG_COMMITMENTS_SUBTREE_INDEX];
  return verifyMerkleBranch(leaf, value.kzgCommitmentsInclusionProof, depth, position, bodyRoot);
}

/** Loading the trusted setup takes seconds, and a chain without blobs never needs it. */
let kzg: Thread<KzgClaim[], boolean> | undefined;

/** Checks the KZG proofs of well-formed sidecars together, off the main thread. */
export async function areProven(sidecars: readonly Sidecar[]): Promise<boolean> {
  if (sidecars.length === 0) return true;
  kzg ??= new Thread("kzg-thread", import.meta.url);
  return kzg.ask(sidecars.flatMap(kzgClaims));
}

function kzgClaims({ value, index, commitments }: Sidecar): KzgClaim[] {
  if ("blob" in value)
    return [{ data: value.blob, column: null, commitment: value.kzgCommitment, proof: value.kzgProof }];
  return value.column.map((data, row) => ({
    data,
    column: index,
    commitment: required(commitments[row], "the cell's commitment"),
    proof: required(value.kzgProofs[row], "the cell's proof"),
  }));
}

export async function areValid(config: ChainForkConfig, sidecars: readonly Sidecar[]): Promise<boolean> {
  return sidecars.every((sidecar) => isWellFormed(config, sidecar) && isIncluded(sidecar)) && areProven(sidecars);
}
