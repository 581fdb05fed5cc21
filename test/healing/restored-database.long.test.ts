import { once } from "node:events";
import { cpSync } from "node:fs";
import { beforeAll, expect, test } from "vitest";
import { readNotices } from "../../core/index/processes.ts";
import { IndexRewoundError } from "../../node/feed/stall-watch.ts";
import { backUp, query } from "../support/database.ts";
import { dumpIndex, withIndex } from "../support/index.ts";
import { importAll, indexBlocks, runPipeline } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";
import { runSlotwatch, waitFor } from "../support/slotwatch.ts";
import { after, emptyStorage, shortChain } from "./chain.ts";

/** Recent, as only a recent index is carried on when the node's files are gone. */
const { genesis, blocks, cleanIndex } = shortChain(Math.floor(Date.now() / 1000) - 3600);
const catchUp = (node) => importAll(node, after(node, blocks));
const ledgerNotice = async (db) => (await readNotices(db)).find(({ topic }) => topic === "ledger")?.message;
const verify = (url) => runSlotwatch(["verify", "--database-url", url]);

/** A backup at slot 20, and the database and the files of a node that went on to slot 60 in two more runs. */
let backup;
let later;

beforeAll(async () => {
  later = await emptyStorage();
  await indexBlocks(genesis, blocks.slice(0, 20), later);
  backup = await backUp(later.databaseUrl);
  await indexBlocks(genesis, blocks.slice(20, 40), later);
  await indexBlocks(genesis, blocks.slice(40, 60), later);
});

async function restore(databaseUrl = backup) {
  const dataDir = scratchDir();
  cpSync(later.dataDir, dataDir, { recursive: true });
  return { databaseUrl: await backUp(databaseUrl), dataDir };
}

test("a backup that is older than the node's files has its hole named, and then filled", async () => {
  const storage = await restore();
  const drive = async (node, db) => {
    expect(await ledgerNotice(db)).toMatch(
      /restored from an older backup.* slots 21 to 40\. The node is indexing them/,
    );
    expect(await verify(storage.databaseUrl)).toMatchObject({ code: 1, stdout: expect.stringMatching(/21 to 40/) });
    await catchUp(node);
  };
  await runPipeline(genesis, drive, storage);
  expect(await dumpIndex(storage.databaseUrl)).toEqual(await cleanIndex());
  expect(await withIndex(storage.databaseUrl, ({ db }) => ledgerNotice(db))).toBeUndefined();
  expect(await verify(storage.databaseUrl)).toMatchObject({ code: 0 });
  // A head of the third start may still be in a queue that was not restored, and must not outrank these.
  expect(await query(storage.databaseUrl, "SELECT node_starts FROM chain")).toEqual([{ node_starts: 4 }]);
});

test("a backup of 0.1.0, which has no state, has its hole named with the remedy", async () => {
  const storage = await restore();
  await query(storage.databaseUrl, "DELETE FROM recovery_state");
  await runPipeline(genesis, catchUp, storage);
  expect(await withIndex(storage.databaseUrl, ({ db }) => ledgerNotice(db))).toMatch(
    /lacks slots 21 to 40\. --reconstruct-historic-states/,
  );
  const { code, stdout } = await verify(storage.databaseUrl);
  expect([code, stdout]).toEqual([1, expect.stringContaining("Slots 21 to 39 have no ledger.")]);

  await query(storage.databaseUrl, "UPDATE chain SET detail_from_epoch = 5");
  expect(await withIndex(storage.databaseUrl, ({ db }) => ledgerNotice(db))).toBeUndefined();
});

test("a backup alone is enough to go on from, with no checkpoint", async () => {
  const storage = { databaseUrl: await backUp(backup), dataDir: scratchDir(), persistent: true };
  await runPipeline(blocks[47].post, catchUp, storage);
  expect(await dumpIndex(storage.databaseUrl)).toEqual(await cleanIndex());
});

/** Runs `lose` under a running node, which has to stop by itself. Its next start has to make the index whole. */
async function expectRewind(lose) {
  const storage = await restore(later.databaseUrl);
  const drive = async (node, db, _stop, signal) => {
    await lose(node, db, (sql) => query(storage.databaseUrl, sql));
    await once(signal, "abort");
  };
  await expect(runPipeline(genesis, drive, { ...storage, persistent: true })).rejects.toThrow(IndexRewoundError);
  await runPipeline(genesis, catchUp, storage);
  expect(await dumpIndex(storage.databaseUrl)).toEqual(await cleanIndex());
}

test("a running node notices that a failover has taken the head back", () =>
  expectRewind(async (node, _, sql) => {
    await importAll(node, blocks.slice(60, 62));
    await node.flush();
    await sql("UPDATE head SET sequence = sequence - 1");
  }));

test.each([
  ["has forgotten its start", "UPDATE chain SET node_starts = node_starts - 1"],
  ["has a head from a start that it does not know of", "UPDATE head SET sequence = sequence + 5 * 2 ^ 32"],
])("a running node notices a database that %s", (_, change) =>
  expectRewind(async (node, _db, sql) => {
    await importAll(node, blocks.slice(60, 62));
    await node.flush();
    await sql(change);
  }),
);

test("a running node notices that a failover has lost an epoch that was written and not yet canonical", () =>
  expectRewind(async (node, db, sql) => {
    await sql("ALTER TABLE blocks ADD CONSTRAINT held_back CHECK (slot <> 64) NOT VALID");
    await importAll(node, blocks.slice(60, 64));
    // By then the node has long seen the epoch's row.
    await waitFor("the block to have failed for a while", async () => (await db.failingJob.findFirst())?.attempts > 5);
    await sql("UPDATE epochs SET dependent_root = '' WHERE epoch = 8; ALTER TABLE blocks DROP CONSTRAINT held_back");
  }));
