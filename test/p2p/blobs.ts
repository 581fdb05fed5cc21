import { SecretKey } from "@chainsafe/blst";
import { Tree } from "@chainsafe/persistent-merkle-tree";
import { KZG_COMMITMENT_GINDEX0, KZG_COMMITMENTS_GINDEX, NUMBER_OF_COLUMNS } from "@lodestar/params";
import { signedBlockToSignedHeader } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { fromHex } from "../../core/bytes.ts";
import { sidecarKindAt } from "../../node/sources/p2p/availability/sidecar.ts";
import { altered, alteredEnvelope } from "./chain.ts";

const filled = (length, element) => Uint8Array.from({ length }, (_, at) => (at % 32 === 31 ? element : 0));

/**
 * Proving takes seconds, so these blobs are constant polynomials: the commitment is the constant's public key, every
 * cell is alike, and every proof is the point at infinity. The fixtures have sidecars with proofs that take work.
 */
const BLOBS = [1, 2].map((element) => ({
  blob: filled(ssz.deneb.Blob.fixedSize, element),
  cell: filled(ssz.fulu.Cell.fixedSize, element),
  commitment: SecretKey.fromBytes(filled(32, element)).toPublicKey().toBytes(),
}));
const PROOF = new Uint8Array(48).fill(0xc0, 0, 1);
const kzgCommitments = BLOBS.map(({ commitment }) => commitment);
const CELLS = { column: BLOBS.map(({ cell }) => cell), kzgProofs: [PROOF, PROOF] };

/** The block with two blobs, and all of its `sidecars`. In Gloas its proposer has to be its builder. */
export function withBlobs(plain) {
  const commit = ({ body }) =>
    Object.assign(body.signedExecutionPayloadBid?.message ?? body, { blobKzgCommitments: kzgCommitments });
  const block = altered(plain, commit, { isValid: true });
  const toSidecars = (all) => all.map((bytes, index) => ({ slot: block.slot, index, ssz: bytes }));
  if (plain.envelope) {
    const beaconBlockRoot = fromHex(block.root);
    const asColumn = (_, index) =>
      ssz.gloas.DataColumnSidecar.serialize({ index, ...CELLS, slot: block.slot, beaconBlockRoot });
    const envelope = alteredEnvelope(block, (message) => Object.assign(message, { beaconBlockRoot }));
    return { ...block, envelope, sidecars: toSidecars(Array.from({ length: NUMBER_OF_COLUMNS }, asColumn)) };
  }
  const { config } = block.post;
  const signedBlockHeader = signedBlockToSignedHeader(config, block.signed);
  const body = new Tree(config.getForkTypes(block.slot).BeaconBlockBody.toView(block.signed.message.body).node);

  const asBlob = ({ blob, commitment }, index) =>
    ssz.deneb.BlobSidecar.serialize({
      ...{ index, blob, kzgCommitment: commitment, kzgProof: PROOF, signedBlockHeader },
      kzgCommitmentInclusionProof: body.getSingleProof(BigInt(KZG_COMMITMENT_GINDEX0 + index)),
    });
  const asColumn = (_, index) =>
    ssz.fulu.DataColumnSidecar.serialize({
      ...{ index, ...CELLS, kzgCommitments, signedBlockHeader },
      kzgCommitmentsInclusionProof: body.getSingleProof(BigInt(KZG_COMMITMENTS_GINDEX)),
    });
  const all =
    sidecarKindAt(config, block.slot) === "blob"
      ? BLOBS.map(asBlob)
      : Array.from({ length: NUMBER_OF_COLUMNS }, asColumn);
  return { ...block, sidecars: toSidecars(all) };
}

/** With one bit of its data changed, which only the KZG proof can show. */
export function spoiled(sidecar) {
  const bytes = Buffer.from(sidecar.ssz);
  const isBlob = bytes.length === ssz.deneb.BlobSidecar.fixedSize;
  bytes[(isBlob ? 8 : bytes.readUInt32LE(8)) + 31] ^= 1;
  return { ...sidecar, ssz: bytes };
}
