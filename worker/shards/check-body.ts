import { setImmediate as yieldToOthers } from "node:timers/promises";
import { type Bytes, fromHex } from "../../core/bytes.ts";
import type { Database } from "../../core/db/client.ts";
import { splitBlobs } from "../../core/shards/body.ts";
import { merkleRoot, patriciaRoot } from "../../core/shards/chunk-root.ts";
import { keccak } from "../../core/shards/evm.ts";
import type { BodyJob } from "../../core/shards/jobs.ts";
import { decodeTransaction } from "../../core/shards/transaction.ts";

const BLOBS_PER_TURN = 256;

/** Records both of a body's roots. Any collation that has one is then available, whichever of the two came first. */
export async function checkBody(db: Database, job: BodyJob): Promise<void> {
  const digest = fromHex(job.digest);
  const body = await db.collationBody.findFirst({ where: { digest, blobCount: null } });
  if (!body) return;
  const roots = { patriciaRoot: await patriciaRoot(body.bytes), merkleRoot: await merkleRoot(body.bytes) };
  const blobs = splitBlobs(body.bytes);
  const hashes: Bytes[] = [];
  for (const [position, { data }] of blobs.entries()) {
    if (position % BLOBS_PER_TURN === 0) await yieldToOthers();
    if (decodeTransaction(data)) hashes.push(keccak(data));
  }

  await db.$transaction(async (tx) => {
    const counts = { blobCount: blobs.length, transactionCount: hashes.length };
    await tx.collationBody.updateMany({ where: { digest }, data: { ...counts, ...roots } });
    await tx.$executeRaw`
      INSERT INTO collation_transactions (hash, body_digest)
      SELECT substring(hashes FROM start FOR 32), ${digest}
      FROM CAST(${Buffer.concat(hashes)} AS bytea) AS hashes, generate_series(1, length(hashes), 32) AS start
      ON CONFLICT DO NOTHING`;
  });
}
