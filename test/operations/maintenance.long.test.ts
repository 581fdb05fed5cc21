import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { decodeColumn, encodeColumns } from "../../core/ledger/columns.ts";
import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { demoOptions } from "../../node/devnet/demo.ts";
import { blankDatabase, referenceDatabase, withClient } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { expectRefusal, slotwatch, startServer } from "../support/slotwatch.ts";

const MIGRATIONS = readdirSync("prisma/migrations").filter((name) => /^\d/.test(name));
const [ALL, CURRENT] = [MIGRATIONS.join(", "), `Schema version: ${MIGRATIONS.at(-1)}`];
const sql = (url, ...query) => withClient(url, (client) => client.query(...query));
const output = async (...args) => (await slotwatch(args)).stdout;

test("db version, migrate and inspect take a database from blank to current", async () => {
  const database = ["--database-url", await blankDatabase()];
  expect(await output("db", "version", ...database)).toBe(`Schema version: none\nPending migrations: ${ALL}\n`);
  await expectRefusal(["db", "inspect", ...database], /holds no index/);
  expect(await output("db", "migrate", ...database)).toBe(`Applied ${ALL}.\n`);
  expect(await output("db", "version", ...database)).toBe(`${CURRENT}\nIt is up to date.\n`);
  expect(await output("db", "inspect", ...database)).toMatch(/^Nothing is indexed yet/);
});

test("a migration that fails halfway leaves nothing behind, and goes through the next time", async () => {
  const url = await blankDatabase();
  await sql(url, "CREATE TABLE validators (other int)");
  await expectRefusal(["db", "migrate", "--database-url", url], /relation "validators" already exists/);
  expect((await sql(url, "SELECT tablename FROM pg_tables WHERE schemaname = 'public'")).rows).toEqual([
    { tablename: "validators" },
  ]);
  await sql(url, "DROP TABLE validators");
  expect(await output("db", "migrate", "--database-url", url)).toBe(`Applied ${ALL}.\n`);
});

test("they start the embedded Postgres for as long as they need it, or use that of a running slotwatch", async () => {
  const [folder, dataDir] = [scratchDir(), ["--data-dir", join(scratchDir(), "data")]];
  await writeChainFolder(folder, demoOptions(0), 20);
  await slotwatch(["import", folder, ...dataDir]);
  expect(await output("db", "inspect", ...dataDir)).toMatch(
    /Network: +demo .*Head: +slot 20.*Rewards: +slots 0 to 20.*vote_chunks .* MB/s,
  );
  await using server = await startServer(["serve", ...dataDir]);
  expect(await output("verify", ...dataDir)).toContain("The ledger adds up: 2 epochs");
  expect((await server.status()).head_slot).toBe(20);
});

describe("verify", () => {
  test("passes on the reference chain", async () => {
    expect(await output("verify", "--database-url", await referenceDatabase())).toContain(
      "adds up: 82 epochs, 2 keyframes and 1 daily rollups",
    );
  });

  async function swapKeyframeBalances(url) {
    const { rows } = await sql(url, "SELECT data FROM keyframe_chunks WHERE epoch = 64");
    const column = decodeColumn(rows[0].data);
    const balances = Array.from({ length: column.length }, (_, row) => column.get(row) + (row === 3) - (row === 4));
    await sql(url, "UPDATE keyframe_chunks SET data = $1 WHERE epoch = 64", [encodeColumns([balances])]);
  }

  test.each([
    [
      "one gwei too much in a withdrawal",
      "UPDATE withdrawals SET amount = amount + 1 WHERE index = 5",
      /validator \d+: its entries lead to/,
    ],
    [
      "one gwei after the last keyframe",
      "UPDATE blocks SET attestations_reward = attestations_reward + 1 WHERE slot = 649",
      /epoch 81: all validators together are off by 1 gwei/,
    ],
    [
      "a gwei moved between two balances of a keyframe",
      swapKeyframeBalances,
      /validator 3: .* at epoch 64.*\nvalidator 4: /,
    ],
    ["a missing vote chunk", "DELETE FROM vote_chunks WHERE epoch = 20", /epoch 20: all validators together are off/],
    [
      "a damaged vote chunk",
      "UPDATE vote_chunks SET data = substring(data FOR 20) WHERE epoch = 70",
      /epochs 64 to 82 cannot be read/,
    ],
    [
      "a missing part of a rollup",
      "DELETE FROM rollup_chunks WHERE chunk = 1",
      /validator 32: the rollup up to slot \d+ differs/,
    ],
  ])("fails on %s, and says where", async (_, plant, message) => {
    const url = await referenceDatabase();
    await (typeof plant === "string" ? sql(url, plant) : plant(url));
    const { stdout } = await expectRefusal(["verify", "--database-url", url], /the ledger in .* has \d+ faults?/);
    expect(stdout).toMatch(message);
  });
});

test("a flag wins over a variable, and a variable over the config file", async () => {
  const [inFile, inVariable] = [await referenceDatabase(), await blankDatabase()];
  const path = join(scratchDir(), "slotwatch.yaml");
  writeFileSync(path, `\ufeff# For all commands\r\ndatabase_url: ${inFile}\r\nport: 80\r\n`);
  const version = async (args, env) => (await slotwatch(["db", "version", ...args], { env })).stdout.split("\n")[0];
  expect(await version([], { SLOTWATCH_CONFIG: path })).toBe(CURRENT);
  expect(await version(["--config", path], { SLOTWATCH_DATABASE_URL: inVariable })).toBe("Schema version: none");
  expect(await version([`--config=${path}`, "--database-url", inFile], { SLOTWATCH_DATABASE_URL: inVariable })).toBe(
    CURRENT,
  );
});
