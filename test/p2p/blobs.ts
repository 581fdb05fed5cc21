import { Tree } from "@chainsafe/persistent-merkle-tree";
import { KZG_COMMITMENT_GINDEX0, KZG_COMMITMENTS_GINDEX } from "@lodestar/params";
import { signedBlockToSignedHeader } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { kzg, sidecarKindAt } from "../../node/p2p/availability/sidecar.ts";
import { altered } from "./chain.ts";

let made;

/** Proving takes seconds, so every block has the same blob. */
function theBlob() {
  const blob = Uint8Array.from({ length: ssz.deneb.Blob.fixedSize }, (_, at) => (at % 32 === 31 ? at >> 5 : 0));
  const commitment = kzg().blobToKzgCommitment(blob);
  const { cells, proofs } = kzg().computeCellsAndKzgProofs(blob);
  return { blob, commitment, proof: kzg().computeBlobKzgProof(blob, commitment), cells, proofs };
}

/** The block with two real blobs, and all of its `sidecars`. */
export function withBlobs(plain) {
  made ??= theBlob();
  const { blob, commitment, proof, cells, proofs } = made;
  const kzgCommitments = [commitment, commitment];
  const block = altered(plain, ({ body }) => Object.assign(body, { blobKzgCommitments: kzgCommitments }), {
    isValid: true,
  });
  const { config } = block.post;
  const signedBlockHeader = signedBlockToSignedHeader(config, block.signed);
  const body = new Tree(config.getForkTypes(block.slot).BeaconBlockBody.toView(block.signed.message.body).node);

  const asBlob = (kzgCommitment, index) =>
    ssz.deneb.BlobSidecar.serialize({
      ...{ index, blob, kzgCommitment, kzgProof: proof, signedBlockHeader },
      kzgCommitmentInclusionProof: body.getSingleProof(BigInt(KZG_COMMITMENT_GINDEX0 + index)),
    });
  const asColumn = (cell, index) =>
    ssz.fulu.DataColumnSidecar.serialize({
      ...{ index, column: [cell, cell], kzgCommitments, kzgProofs: [proofs[index], proofs[index]], signedBlockHeader },
      kzgCommitmentsInclusionProof: body.getSingleProof(BigInt(KZG_COMMITMENTS_GINDEX)),
    });
  const all = sidecarKindAt(config, block.slot) === "blob" ? kzgCommitments.map(asBlob) : cells.map(asColumn);
  return { ...block, sidecars: all.map((bytes, index) => ({ slot: block.slot, index, ssz: bytes })) };
}

/** With one bit of its data changed, which only the KZG proof can show. */
export function spoiled(sidecar) {
  const bytes = Uint8Array.from(sidecar.ssz);
  const isBlob = bytes.length === ssz.deneb.BlobSidecar.fixedSize;
  bytes[(isBlob ? 8 : ssz.fulu.DataColumnSidecar.minSize) + 31] ^= 1;
  return { ...sidecar, ssz: bytes };
}
