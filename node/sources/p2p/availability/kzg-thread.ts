import { parentPort } from "node:worker_threads";
import { DasContextJs } from "@crate-crypto/node-eth-kzg";

/**
 * One KZG proof to verify: of a blob, or of a cell if `column` is set. The thread answers whether a whole list is
 * valid.
 */
export interface KzgClaim {
  data: Uint8Array;
  column: number | null;
  commitment: Uint8Array;
  proof: Uint8Array;
}

// The precomputed tables only speed up making proofs, and we only verify.
const kzg = DasContextJs.create({ usePrecomp: false });

parentPort?.on("message", (claims: KzgClaim[]) => parentPort?.postMessage(hold(claims)));

function hold(claims: KzgClaim[]): boolean {
  const blobs = claims.filter(({ column }) => column === null);
  const cells = claims.filter(({ column }) => column !== null);
  const all = (of: KzgClaim[], field: "data" | "commitment" | "proof") => of.map((claim) => claim[field]);
  const columns = cells.flatMap(({ column }) => column ?? []);
  try {
    return (
      (blobs.length === 0 ||
        kzg.verifyBlobKzgProofBatch(all(blobs, "data"), all(blobs, "commitment"), all(blobs, "proof"))) &&
      (cells.length === 0 ||
        kzg.verifyCellKzgProofBatch(all(cells, "commitment"), columns, all(cells, "data"), all(cells, "proof")))
    );
  } catch {
    // The library throws on bytes that are not a valid curve point or field element.
    return false;
  }
}
