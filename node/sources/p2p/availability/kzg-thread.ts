import { parentPort } from "node:worker_threads";
import { DasContextJs } from "@crate-crypto/node-eth-kzg";

/** A whole blob, or with `column` its cell in that column. Each list of these is answered with whether all hold. */
export interface KzgClaim {
  data: Uint8Array;
  column: number | null;
  commitment: Uint8Array;
  proof: Uint8Array;
}

// The tables are only for proving.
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
    // Bytes that are no point, or no field element.
    return false;
  }
}
