import { hash } from "node:crypto";
import { asBytes, toHex } from "../bytes.ts";
import type { Queries } from "../db/client.ts";
import type { BodyJob } from "./jobs.ts";

/** A body goes to Postgres first, so that its job can always be made again. Returns that job. */
export async function storeBody(db: Queries, body: Uint8Array): Promise<BodyJob> {
  const digest = hash("sha256", body, "buffer");
  const data = { digest, bytes: asBytes(body), size: body.length };
  await db.collationBody.createMany({ data, skipDuplicates: true });
  return { type: "shard_body", digest: toHex(digest) };
}
