import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import pg from "pg";
import { from as copyFrom } from "pg-copy-streams";
import type { Database } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import { loadView } from "../../core/index/view.ts";
import { readAllBalances } from "../../core/ledger/read-balances.ts";
import { readAttestationRewards } from "../../core/ledger/read-duty-rewards.ts";
import { ALL_VALIDATORS } from "../../core/ledger/validator-set.ts";

const EPOCHS = 2;
const ROWS_PER_WRITE = 10_000;

/** The baseline: the latest paid epochs as a row per validator per epoch, by COPY into a table with one index. */
export async function rowBaseline(
  db: Database,
  databaseUrl: string,
): Promise<{ bytesPerRow: number; secondsPerEpoch: number }> {
  const view = required(await loadView(db), "the index");
  const balances = required(await readAllBalances(view, view.head.slot), "the head's balances");
  const client = new pg.Client(databaseUrl);
  await client.connect();
  await client.query(`CREATE TABLE baseline (validator int, epoch int, balance bigint,
    source bigint, target bigint, head bigint, inactivity bigint, PRIMARY KEY (validator, epoch))`);

  let [rows, milliseconds] = [0, 0];
  const lastEpoch = view.spec.epochOf(view.head.slot) - 2;
  for (let epoch = Math.max(0, lastEpoch - EPOCHS + 1); epoch <= lastEpoch; epoch++) {
    const { actual } = required(
      await readAttestationRewards(view, epoch, ALL_VALIDATORS),
      `the rewards of epoch ${epoch}`,
    );
    const lines = actual.map(({ validator, rewards }) => {
      const { attestation_source, attestation_target, attestation_head, inactivity } = rewards;
      return `${[validator, epoch, balances[validator], attestation_source, attestation_target, attestation_head, inactivity].join("\t")}\n`;
    });
    const writes = Array.from({ length: Math.ceil(lines.length / ROWS_PER_WRITE) }, (_, part) =>
      lines.slice(part * ROWS_PER_WRITE, (part + 1) * ROWS_PER_WRITE).join(""),
    );
    const start = performance.now();
    await pipeline(Readable.from(writes), client.query(copyFrom("COPY baseline FROM STDIN")));
    milliseconds += performance.now() - start;
    rows += lines.length;
  }
  const size = await client.query("SELECT pg_total_relation_size('baseline') AS bytes");
  await client.query("DROP TABLE baseline");
  await client.end();
  return { bytesPerRow: Number(size.rows[0].bytes) / rows, secondsPerEpoch: milliseconds / 1000 / EPOCHS };
}
