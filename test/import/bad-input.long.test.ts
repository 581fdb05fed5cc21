import { once } from "node:events";
import { cpSync, existsSync, readFileSync, renameSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { compressSync } from "snappy";
import { beforeAll, describe, expect, test } from "vitest";
import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { blankDatabase, emptyDatabase, newStorage, withClient } from "../support/database.ts";
import { dumpIndex, withIndex } from "../support/index.ts";
import { REFERENCE_CHAIN, scratchDir } from "../support/scratch.ts";
import { expectRefusal, slotwatch, startServer } from "../support/slotwatch.ts";

const OPTIONS = {
  seed: 7,
  validators: 32,
  genesisTime: 1_700_000_000,
  config: devnetConfig(),
  scenario: PERFECT_SCENARIO,
};
const [chain, otherChain] = [scratchDir(), scratchDir()];
const blockPath = (folder, slot) => join(folder, "blocks", `${String(slot).padStart(8, "0")}.ssz`);

let wholeIndex;
beforeAll(async () => {
  await writeChainFolder(chain, OPTIONS, 44);
  await writeChainFolder(otherChain, { ...OPTIONS, seed: 8 }, 12);
  const storage = await newStorage();
  await slotwatch(["import", chain, ...storage.flags]);
  wholeIndex = await dumpIndex(storage.databaseUrl);
});

function changedCopy(change) {
  const folder = scratchDir();
  cpSync(chain, folder, { recursive: true });
  change(folder);
  return folder;
}

function flipByte(path, position) {
  const bytes = readFileSync(path);
  bytes[position] ^= 1;
  writeFileSync(path, bytes);
}

test("each bad block is named, the blocks before it stay whole, and the mended folder goes on from there", async () => {
  const { databaseUrl: url, flags } = await newStorage();
  const faults = [
    [5, (path) => truncateSync(path, 300), /05\.ssz: cannot decode it as the phase0 block .* cut off/],
    [10, (path) => cpSync(blockPath(otherChain, 10), path), /10\.ssz: the block at slot 10 has an unknown parent/],
    [17, (path) => flipByte(path, 50), /17\.ssz: the block at slot 17 has a bad proposer signature/],
    [33, (path) => rmSync(path), /34\.ssz: the block at slot 34 has an unknown parent, 0x\w+: a block is missing/],
  ];
  for (const [slot, damage, message] of faults) {
    await expectRefusal(["import", changedCopy((folder) => damage(blockPath(folder, slot))), ...flags], message);
    expect(await withIndex(url, ({ head }) => head.slot)).toBe(slot - 1);
  }
  await slotwatch(["import", chain, ...flags]);
  expect(await dumpIndex(url)).toEqual(wholeIndex);
});

describe("with the chain indexed", () => {
  let storage;
  beforeAll(async () => {
    storage = await newStorage();
    await slotwatch(["import", chain, ...storage.flags]);
  });

  test.each([
    ["the same folder", () => storage.flags, () => {}],
    [
      "the same folder from a new data directory",
      () => ["--database-url", storage.databaseUrl, "--data-dir", scratchDir()],
      () => {},
    ],
    ["a shorter folder", () => storage.flags, (folder) => rmSync(blockPath(folder, 44))],
  ])("importing %s changes nothing", async (_, flags, change) => {
    await slotwatch(["import", changedCopy(change), ...flags()]);
    expect(await dumpIndex(storage.databaseUrl)).toEqual(wholeIndex);
  });

  test.each([
    ["another chain", () => ["import", otherChain], /--database-url was made for another chain: it holds devnet/],
    ["the demo", () => ["--port", 0], /--database-url was made for another chain: it holds devnet, not the demo/],
    [
      "a damaged copy of a final block",
      () => ["import", changedCopy((folder) => flipByte(blockPath(folder, 3), 50))],
      /03\.ssz: .* bad proposer signature/,
    ],
    [
      "a config that moves a past fork",
      () => ["import", changedCopy((folder) => editConfig(folder, "ALTAIR_FORK_EPOCH: 3", "ALTAIR_FORK_EPOCH: 4"))],
      /another chain: its ALTAIR_FORK_EPOCH is 3, not 4/,
    ],
    [
      "a config that changes what past entries are worked out from",
      () => [
        "import",
        changedCopy((folder) => editConfig(folder, "INACTIVITY_SCORE_BIAS: 4", "INACTIVITY_SCORE_BIAS: 5")),
      ],
      /another chain: its INACTIVITY_SCORE_BIAS is 4, not 5/,
    ],
  ])("%s is refused, and the index stays as it was", async (_, args, message) => {
    await expectRefusal([...args(), ...storage.flags], message);
    expect(await dumpIndex(storage.databaseUrl)).toEqual(wholeIndex);
  });

  test("its data directory is refused for another database", async () => {
    await expectRefusal(
      ["import", chain, ...storage.flags.with(1, await emptyDatabase())],
      /--data-dir \S+ was made for another database/,
    );
  });
});

function editConfig(folder, from, to) {
  const path = join(folder, "config.yaml");
  writeFileSync(path, readFileSync(path, "utf8").replace(from, to));
}

test("file names mean nothing, formats mix, and other entries are ignored", async () => {
  const folder = changedCopy((folder) => {
    renameSync(blockPath(folder, 1), join(folder, "blocks", "zzz.SSZ"));
    writeFileSync(join(folder, "blocks", "second.ssz_snappy"), compressSync(readFileSync(blockPath(folder, 2))));
    writeFileSync(join(folder, "anchor.ssz_snappy"), compressSync(readFileSync(join(folder, "genesis.ssz"))));
    for (const path of [blockPath(folder, 2), join(folder, "genesis.ssz")]) rmSync(path);
    cpSync(blockPath(folder, 3), join(folder, "blocks", "copy.ssz"));
    for (const name of ["README.md", ".DS_Store", "._00000004.ssz"])
      writeFileSync(join(folder, "blocks", name), "not a block");
    editConfig(folder, /\n/g, "\r\n");
  });
  const { databaseUrl: url, flags } = await newStorage();
  await slotwatch(["import", folder, ...flags]);
  expect(await dumpIndex(url)).toEqual(wholeIndex);
});

test.each([
  [
    "a cut-off state",
    (folder) => truncateSync(join(folder, "genesis.ssz"), 9000),
    /genesis\.ssz: cannot decode it as a phase0 state .* cut off/,
  ],
  [
    "another network's state",
    (folder) => cpSync(join(REFERENCE_CHAIN, "genesis.ssz"), join(folder, "genesis.ssz")),
    /genesis\.ssz: this is another network's state/,
  ],
  ["no state", (folder) => rmSync(join(folder, "genesis.ssz")), /no starting state/],
  ["no config", (folder) => rmSync(join(folder, "config.yaml")), /config\.yaml: no such file/],
  ["an empty block file", (folder) => truncateSync(blockPath(folder, 9), 0), /09\.ssz: the file is empty/],
  [
    "a web page saved as a block",
    (folder) => writeFileSync(join(folder, "blocks", "9.json"), "<html>\n404"),
    /9\.json: its JSON is cut off or damaged/,
  ],
])("a folder with %s is refused before it claims the index", async (_, change, message) => {
  const { databaseUrl: url, flags } = await newStorage();
  await expectRefusal(["import", changedCopy(change), ...flags], message);
  expect((await withClient(url, (client) => client.query("SELECT FROM chain"))).rowCount).toBe(0);
});

test("a data directory that is in use is refused, and its owner serves on", async () => {
  const dataDir = join(scratchDir(), "data");
  await slotwatch(["import", chain, "--data-dir", dataDir]);
  await using server = await startServer(["serve"], { env: { SLOTWATCH_DATA_DIR: dataDir } });
  await expectRefusal(
    ["import", chain, "--data-dir", dataDir],
    /--data-dir \S+ is in use by another slotwatch \(process \d+\)/,
  );
  expect(await server.status()).toMatchObject({ head_slot: 44, demo: false });
});

test("a taken port is refused before anything is written", async () => {
  await using taken = createServer().listen(0, "127.0.0.1");
  await once(taken, "listening");
  const dataDir = join(scratchDir(), "data");
  await expectRefusal(["--data-dir", dataDir, "--port", taken.address().port], /--port \d+ is already in use/);
  expect(existsSync(dataDir)).toBe(false);
});

test("a database of a newer version is refused", async () => {
  const { databaseUrl: url, flags } = await newStorage();
  await withClient(url, (client) =>
    client.query(
      "INSERT INTO _prisma_migrations (id, checksum, migration_name, finished_at) VALUES ('x', '', '9999_later', now())",
    ),
  );
  await expectRefusal(["import", chain, ...flags], /made by a newer slotwatch.*9999_later/);
});

test("a wrong password is refused without being printed", async () => {
  const url = (await blankDatabase()).replace(/:\w+@/, ":hunter2@");
  const { stdout, stderr } = await expectRefusal(
    ["serve", "--database-url", url],
    /--database-url: password authentication failed/,
  );
  expect(stdout + stderr).not.toContain("hunter2");
});

test.each([
  [["import", "no-such-folder"], /no-such-folder: no such file or folder/],
  [["serve", "--data-dir", "no-such-folder"], /holds no index/],
  [["serve", "--port", "http"], /--port.* must be a whole number from 0 to 65535/],
  [["serve", "--database-url", "mysql://db"], /--database-url must start with postgres:\/\//],
  [["worker"], /--database-url is needed/],
  [["improt"], /unknown command 'improt'/],
  [["--prot", "1"], /unknown option '--prot'/],
])("slotwatch %j is refused", (args, message) => expectRefusal(args, message));
