import { cpSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { BranchCache } from "../../node/chain/branch-cache.ts";
import { NodeStore } from "../../node/store/node-store.ts";
import { backUp, query } from "../support/database.ts";
import { dumpIndex } from "../support/index.ts";
import { importAll, indexBlocks, inputOf, recordingLog, runPipeline } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";
import { after, emptyStorage, shortChain } from "./chain.ts";

const { genesis, blocks, cleanIndex } = shortChain();
const catchUp = (node) => importAll(node, after(node, blocks));
let whole;

beforeAll(async () => {
  whole = await emptyStorage();
  await indexBlocks(genesis, blocks.slice(0, 20), whole);
  await indexBlocks(genesis, blocks.slice(20, 53), whole);
});

async function copy() {
  const dataDir = scratchDir();
  cpSync(whole.dataDir, dataDir, { recursive: true });
  const find = (name) => {
    const files = readdirSync(join(dataDir, "node"), { recursive: true }).sort();
    return join(
      dataDir,
      "node",
      files.find((file) => name.test(file)),
    );
  };
  return { databaseUrl: await backUp(whole.databaseUrl), dataDir, log: recordingLog(), find };
}

function flipBit(path) {
  const bytes = readFileSync(path);
  bytes[Math.floor(bytes.length / 2)] ^= 1;
  writeFileSync(path, bytes);
}

const STATE = /^states\/32-.*ssz_snappy$/;

test.each([
  ["the base state has a flipped bit", STATE, flipBit],
  ["the base state is cut short", STATE, (path) => truncateSync(path, 100)],
  ["the base state is missing", STATE, rmSync],
  ["the base's inclusion log is empty", /^states\/32-.*inclusions$/, truncateSync],
  ["the manifest is empty", /^manifest/, truncateSync],
  ["the manifest is other JSON", /^manifest/, (path) => writeFileSync(path, "null")],
  ["the manifest is missing", /^manifest/, rmSync],
  ["a block is cut short", /^blocks\/40-/, (path) => truncateSync(path, 100)],
])("when %s, the node names that file and goes on from what is whole", async (_, name, damage) => {
  const storage = await copy();
  const path = storage.find(name);
  damage(path);
  await runPipeline(genesis, catchUp, storage);
  expect(storage.log.lines).toEqual([expect.stringContaining(`${path} is `)]);
  expect(await dumpIndex(storage.databaseUrl)).toEqual(await cleanIndex());
});

test("with nothing whole to go on from, the file and the remedy are named, and the remedy works", async () => {
  const storage = await copy();
  await query(storage.databaseUrl, "DELETE FROM recovery_state");
  const path = storage.find(STATE);
  flipBit(path);
  const directory = join(storage.dataDir, "node");
  await expect(runPipeline(genesis, catchUp, storage)).rejects.toThrow(
    `${path} is damaged (wrong checksum), and no other final state is at hand; restore it, or remove ${directory}`,
  );
  rmSync(directory, { recursive: true });
  await runPipeline(genesis, catchUp, storage);
  expect(await dumpIndex(storage.databaseUrl)).toEqual(await cleanIndex());
});

test("a later snapshot that is damaged is dropped, and its state replayed", async () => {
  const storage = await copy();
  await runPipeline(genesis, async (node) => node.importBlock(inputOf(blocks[53])), storage);
  const store = new NodeStore(join(storage.dataDir, "node"));
  const base = store.readSnapshot(genesis.config, store.manifest.base);
  const { root } = inputOf(blocks[44]);
  await store.writeSnapshot({ ...new BranchCache(base, store).get(root), inclusions: base.inclusions });
  flipBit(storage.find(/^states\/45-.*ssz_snappy$/));

  expect(new BranchCache(base, store).get(inputOf(blocks[45]).root).state.hashTreeRoot()).toEqual(
    blocks[45].post.hashTreeRoot(),
  );
  expect(store.snapshots.map(({ slot }) => slot)).not.toContain(45);
});
