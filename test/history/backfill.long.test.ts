import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { demoOptions } from "../../node/devnet/demo.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { newStorage } from "../support/database.ts";
import { withIndex } from "../support/index.ts";
import { expectReferenceIndex } from "../support/reference.ts";
import { REFERENCE_CHAIN, scratchDir } from "../support/scratch.ts";
import { expectRefusal, startServer, waitFor } from "../support/slotwatch.ts";

const FAST = "--disable-backfill-rate-limiting";
const logged = (server, text) => waitFor(`"${text}" in the log`, () => server.output.stdout.includes(text));
const firstSlots = async (server, kind) => (await server.status()).coverage[kind].map(({ first_slot }) => first_slot);

test("the reference chain, started from its checkpoint, killed on the way and filled back to genesis, is the whole index", async () => {
  await using beacon = await startBeaconServer(REFERENCE_CHAIN, { finalized: "checkpoint" });
  const { databaseUrl, flags } = await newStorage();
  const args = ["--beacon-api", beacon.url, "--reconstruct-historic-states", FAST, ...flags];
  {
    await using first = await startServer(args);
    await waitFor("half of the old rewards", async () => {
      const { rewards } = (await first.status()).coverage;
      return rewards.length === 2 && rewards[0].last_slot > 160;
    });
    await first.stop("SIGKILL");
  }
  const asked = beacon.requests.length;
  await using second = await startServer(args);
  await logged(second, "reconstruction is complete: slots 0 to 659 have rewards");
  await second.stop();
  await expectReferenceIndex(databaseUrl, { orphans: false });

  expect(await withIndex(databaseUrl, ({ db }) => db.epoch.count({ where: { anchor: true } }))).toBe(2);
  const earlyBlock = beacon.chain.blocks.find(({ slot }) => slot === 20).root;
  expect(
    beacon.requests.slice(asked).filter(({ path }) => path.includes(earlyBlock) || path.includes("states")),
  ).toEqual([]);
});

// So that "five months" is 2 + 12 / 2 epochs.
const options = { ...demoOptions(0), config: { ...demoOptions(0).config, CHURN_LIMIT_QUOTIENT: 12 } };
const folder = scratchDir();
beforeAll(() => writeChainFolder(folder, options, 140));

test("backfill gives blocks without rewards, stops at the window's edge, and goes on to genesis when asked", async () => {
  await using beacon = await startBeaconServer(folder);
  const args = ["--beacon-api", beacon.url, FAST, ...(await newStorage()).flags];
  {
    await using server = await startServer(args, { env: { SLOTWATCH_GENESIS_BACKFILL: "false" } });
    await logged(server, "backfill is complete");
    const [[blocks], [rewards]] = [await firstSlots(server, "blocks"), await firstSlots(server, "rewards")];
    expect([140 - 64 - 8 <= blocks && blocks <= 140 - 64, rewards > 100]).toEqual([true, true]);

    const get = async (path) => (await fetch(server.url + path)).json();
    expect((await get("/api/v1/blocks/90/attestations")).data.length).toBeGreaterThan(0);
    expect(await get("/eth/v1/beacon/rewards/blocks/90")).toMatchObject({
      code: 404,
      message: expect.stringContaining("not indexed"),
    });
    expect(await get("/eth/v1/beacon/states/90/validator_balances")).toMatchObject({ code: 404 });
    expect(await get("/api/v1/validators/3/ledger?from_epoch=10&to_epoch=11")).toMatchObject({
      data: [],
      coverage: [],
    });
  }
  await using server = await startServer([...args, "--genesis-backfill"]);
  await waitFor("the first block", async () => (await firstSlots(server, "blocks"))[0] <= 1);
});

test("backfill takes no block with a bad signature, and says where a beacon node's history ends", async () => {
  await using beacon = await startBeaconServer(folder, { faults: { badBlock: 100, oldestSlot: 85 } });
  await using server = await startServer(["--beacon-api", beacon.url, FAST, ...(await newStorage()).flags]);
  await logged(server, "the block at slot 100 has a bad proposer signature");
  expect((await firstSlots(server, "blocks"))[0]).toBeGreaterThan(100);
  beacon.faults.badBlock = undefined;
  await logged(server, "backfill waits at slot 85");
  expect(await firstSlots(server, "blocks")).toEqual([85]);
});

test("reconstruction starts from any older state, and refuses one that is not on the chain", async () => {
  const stateFile = (state) => {
    const path = join(scratchDir(), "state.ssz");
    writeFileSync(path, state.serialize());
    return ["--reconstruct-historic-states", "--historic-state", path];
  };
  const chain = generate(options, 60);
  await using beacon = await startBeaconServer(folder, { slot: 110 });
  const args = ["--beacon-api", beacon.url, FAST, ...(await newStorage()).flags];
  const orphanState = chain.blocks.find(({ orphan }) => orphan).post;
  await expectRefusal(
    [...args, "--port", 0, ...stateFile(orphanState)],
    /--reconstruct-historic-states: its state at slot 45 is not on the indexed chain/,
  );

  await using server = await startServer([...args, ...stateFile(chain.stateAt(59))]);
  beacon.reveal();
  await logged(server, "reconstruction is complete");
  expect(await server.status()).toMatchObject({ unexplained_entries: 0, coverage: { rewards: [{ first_slot: 59 }] } });
  const { data } = await (await fetch(`${server.url}/eth/v1/beacon/states/60/validator_balances`)).json();
  expect(data.map(({ balance }) => Number(balance))).toEqual(chain.stateAt(60).balances.getAll());
});
