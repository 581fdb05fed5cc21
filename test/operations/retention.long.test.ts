import { expect, test } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { readDailyTotals } from "../../core/ledger/read-daily-totals.ts";
import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { dropOldDetail } from "../../worker/retention.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { backUp, query } from "../support/database.ts";
import { withIndex } from "../support/index.ts";
import { indexBlocks, SILENT } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";
import { expectRefusal, slotwatch, startServer, waitFor } from "../support/slotwatch.ts";

test("--retain-days drops old detail, keeps every day's totals, and never shows dropped detail as nothing", async () => {
  // Nine epochs a day, so that the keyframe of epoch 64 is three days before the head.
  const config = devnetConfig({ FULU_FORK_EPOCH: 0, SECONDS_PER_SLOT: 1200 });
  const options = {
    seed: 5,
    validators: 32,
    genesisTime: 0,
    config,
    scenario: { ...PERFECT_SCENARIO, missedSlotRate: 0.6 },
  };
  const { blocks, stateAt } = generate(options, 92 * 8);
  const [folder, dataDir] = [scratchDir(), scratchDir()];
  await writeChainFolder(folder, options, 92 * 8);
  const start = stateAt(50 * 8 + 3);
  const url = await indexBlocks(
    start,
    blocks.filter(({ post }) => post.slot > start.slot),
    { dataDir },
  );
  const storage = ["--database-url", url, "--data-dir", dataDir];
  const days = () => withIndex(url, (view) => readDailyTotals(view, 7, { fromDay: 0, toDay: 20 }));
  const before = await days();

  // A first run deletes a few epochs to a transaction, and one that is cut short is finished by the next.
  const copy = await backUp(url);
  await query(
    copy,
    `UPDATE chain SET retain_days = 2;
    CREATE TABLE deletions (name text, transaction xid8, epoch int);
    CREATE FUNCTION note() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      INSERT INTO deletions VALUES (TG_TABLE_NAME, pg_current_xact_id(), OLD.duty_slot / 8); RETURN OLD; END $$;
    CREATE TRIGGER note BEFORE DELETE ON attestations FOR EACH ROW EXECUTE FUNCTION note();
    ALTER TABLE deletions ADD CONSTRAINT cut_short CHECK (epoch < 60)`,
  );
  const db = openDatabase(copy);
  const dropInFours = () => dropOldDetail({ db, log: SILENT }, { epochsPerDelete: 4 });
  await expect(dropInFours()).rejects.toThrow(/cut_short/);
  await query(copy, "ALTER TABLE deletions DROP CONSTRAINT cut_short");
  await dropInFours().finally(() => db.$disconnect());
  const spans = await query(copy, "SELECT max(epoch) - min(epoch) AS span FROM deletions GROUP BY transaction");
  expect([spans.length >= 3, spans.every(({ span }) => span <= 5)]).toEqual([true, true]);

  await using beacon = await startBeaconServer(folder, { faults: { oldestSlot: start.slot } });
  await using server = await startServer(["--beacon-api", beacon.url, "--retain-days", 2, ...storage]);
  const get = async (path, init) => (await fetch(server.url + path, init)).json();
  await waitFor("the horizon to move", async () => (await server.status()).coverage.rewards[0].first_slot === 64 * 8);

  expect([before.length, await days()]).toEqual([6, before]);
  expect((await server.status()).coverage.daily_totals).toMatchObject([{ first_slot: start.slot }]);
  // Backfill may bring the starting block's body after this run, and then leaves its votes to the next.
  const oldVotes = ({ db }) => db.attestation.count({ where: { block: { slot: { gt: start.slot, lt: 64 * 8 } } } });
  await waitFor("the rows to go", async () => (await withIndex(url, oldVotes)) === 0);
  await withIndex(url, async ({ db }) => {
    expect(await db.voteChunk.findMany({ where: { epoch: { lt: 64 } } })).toMatchObject([{ epoch: 50 }]);
  });

  const detail = `SELECT (SELECT count(*) FROM attestations WHERE duty_slot >= ${start.slot}) AS votes,
    (SELECT count(*) FROM vote_chunks) AS chunks`;
  expect(await query(copy, detail)).toEqual(await query(url, detail));

  const old = blocks.find(({ post }) => post.slot > 60 * 8).post.slot;
  expect(await get("/api/v1/validators/7/ledger?from_epoch=60&to_epoch=64")).toMatchObject({
    coverage: [{ from_epoch: 64 }],
    data: [{ epoch: 64 }],
  });
  expect(await get(`/api/v1/blocks/${old}/attestations`)).toMatchObject({ data: { not_indexed: true } });
  expect(await get(`/eth/v1/beacon/states/${old}/validator_balances`)).toMatchObject({ code: 404 });
  expect(await get("/eth/v1/beacon/rewards/attestations/60", { method: "POST" })).toMatchObject({ code: 404 });
  expect(await (await fetch(`${server.url}/slots/${old}`)).text()).toContain("no longer kept");
  const { data } = await get(`/eth/v1/beacon/states/${65 * 8}/validator_balances`);
  expect(data).toHaveLength(32);
  await server.stop();

  await slotwatch(["verify", ...storage]);
  await expectRefusal(
    ["import", folder, ...storage],
    /genesis\.ssz: .*--retain-days has dropped the detail before epoch 64/,
  );
});
