import { hash } from "node:crypto";
import { afterAll, beforeAll, expect, test } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { referenceDatabase } from "../support/database.ts";
import { proceduresOn } from "../support/procedures.ts";
import { expected } from "../support/reference.ts";

let db;
let api;
/** By slot, for every block from Deneb on. */
const blocks = new Map();

const blobsOf = async (slot) => (await api.blobs.ofBlock({ block_id: String(slot) })).data;
const rootOf = (slot) => `(SELECT block_root FROM slots WHERE slot = ${slot})`;
const sql = (text) => db.$executeRawUnsafe(text);
const withBlobs = (limit) => [...blocks].filter(([, block]) => block.limit === limit && block.blobs.length > 0);

beforeAll(async () => {
  db = openDatabase(await referenceDatabase());
  api = proceduresOn(db);
  const { DENEB_FORK_EPOCH } = (await db.chain.findFirst()).spec;
  const fromDeneb = expected("blocks").filter(({ slot, root }) => root && slot >= 8 * DENEB_FORK_EPOCH);
  for (const { slot } of fromDeneb) blocks.set(slot, await blobsOf(slot));
});
afterAll(() => db?.$disconnect());

test("each block has its blobs, and the limit of its time, which the statistics have too", async () => {
  const all = [...blocks.values()];
  expect(await blobsOf(100)).toBeNull();
  expect([...new Set(all.map(({ limit }) => limit))]).toEqual([6, 9, 12]);
  expect(all.flatMap(({ blobs }) => blobs)).toHaveLength(214);
  for (const { commitment, versioned_hash } of all.flatMap(({ blobs }) => blobs)) {
    expect(versioned_hash).toBe(`0x01${hash("sha256", Buffer.from(commitment.slice(2), "hex")).slice(2)}`);
  }
  const { data: epochs } = await api.statistics.epochs({});
  for (const [slot, { limit, gas }] of blocks) {
    expect([epochs[slot >> 3]?.blob_limit ?? 12, gas.limit]).toEqual([limit, String(limit * 131_072)]);
  }
  expect(epochs[0].blob_limit).toBeNull();
  expect((await api.statistics.days({})).data.at(-1).blob_limit).toBe(12);
});

test("the fee goes by the fraction of the limit in force, and is not guessed under a limit of the chain's own", async () => {
  const feeUnder = async (limit) => {
    const [[slot]] = withBlobs(limit);
    await sql(`UPDATE execution_payloads SET excess_blob_gas = 10485760, blob_gas_used = 262144
      WHERE block_root = ${rootOf(slot)}`);
    return (await blobsOf(slot)).fee;
  };
  const fee = { base_fee_per_blob_gas: "23", burnt: "6029312", update_fraction: "3338477", assumed: true };
  expect(await feeUnder(6)).toEqual(fee);
  expect(await feeUnder(9)).toMatchObject({ base_fee_per_blob_gas: "8", update_fraction: "5007716" });
  expect(await feeUnder(12)).toBeNull();
});

test("availability is what the node recorded, or else has a reason", async () => {
  const [[early], [late], [expired], [fresh], [withheld]] = [withBlobs(6)[1], ...withBlobs(12).slice(1)];
  const [empty] = [...blocks].find(([, { blobs }]) => blobs.length === 0);
  const seen = (slot, time) => `INSERT INTO block_arrivals SELECT ${rootOf(slot)}, ${time}, 'range' FROM chain`;
  await sql(`INSERT INTO data_checks VALUES (${rootOf(early)}, '{0}'), (${rootOf(late)}, '{3,77}')`);
  await sql(seen(expired, "to_timestamp(genesis_time) + interval '1 year'"));
  await sql(seen(fresh, "to_timestamp(genesis_time) + interval '1 day'"));
  await sql(`DELETE FROM execution_payloads WHERE block_root = ${rootOf(withheld)}`);
  const found = await Promise.all([early, late, expired, fresh, empty, withheld].map(blobsOf));
  expect(found.map(({ availability }) => availability)).toEqual([
    { verified: "blobs", indices: [0], why_not: null },
    { verified: "columns", indices: [3, 77], why_not: null },
    ...["expired", "not_fetched", "no_blobs", "no_payload"].map((why_not) => ({
      verified: null,
      indices: [],
      why_not,
    })),
  ]);
  expect(found.at(-1)).toMatchObject({ blobs: blocks.get(withheld).blobs, gas: null, fee: null });
});

test("a versioned hash leads to its blocks, canonical and newest first, and to no more than 100", async () => {
  const versioned_hash = `0x01${"ab".repeat(31)}`;
  const include = (where) =>
    sql(
      `INSERT INTO blob_commitments SELECT root, 99, '\\x00', '\\x${versioned_hash.slice(2)}' FROM blocks WHERE ${where}`,
    );
  await expect(api.blobs.get({ versioned_hash })).rejects.toThrow(/No indexed block has a blob/);
  await expect(api.blobs.get({ versioned_hash: "0x01" })).rejects.toThrow(/expected a 0x versioned hash/);

  await include("slot IN (100, 101, 180)");
  const { data, complete } = await api.blobs.get({ versioned_hash });
  expect([complete, ...data.map(({ slot, canonical }) => `${slot} ${canonical}`)]).toEqual([
    ...[true, "101 true", "100 true", "180 false"],
  ]);
  await include("slot < 100 OR slot BETWEEN 102 AND 150");
  const many = await api.blobs.get({ versioned_hash });
  expect([many.complete, many.data.length]).toEqual([false, 100]);
});
