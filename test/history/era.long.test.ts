import { cpSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { stateTransition } from "@lodestar/state-transition";
import { beforeAll, describe, expect, test } from "vitest";
import { readAllBalances } from "../../core/ledger/read-balances.ts";
import { toChainConfig } from "../../node/config/chain-config.ts";
import { readConfigFile } from "../../node/config/raw-config.ts";
import { decodeState } from "../../node/consensus/load-state.ts";
import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { demoOptions } from "../../node/devnet/demo.ts";
import { eraGroup } from "../../node/devnet/era-group.ts";
import { blockBytes, generate } from "../../node/devnet/test-support.ts";
import { decodeBlockSsz } from "../../node/encoding/block.ts";
import { emptyDatabase, newStorage } from "../support/database.ts";
import { writeEras } from "../support/era-writer.ts";
import { dumpIndex, withIndex } from "../support/index.ts";
import { inputOf, runPipeline } from "../support/pipeline.ts";
import { expectReferenceIndex } from "../support/reference.ts";
import { REFERENCE_CHAIN, scratchDir } from "../support/scratch.ts";
import { expectRefusal, slotwatch, spawnSlotwatch } from "../support/slotwatch.ts";

const rangesOf = (url) =>
  withIndex(url, ({ coverage }) =>
    Object.fromEntries(
      ["blocks", "rewards"].map((kind) => [
        kind,
        coverage[kind].map((range) => `${range.firstSlot}-${range.lastSlot}`).join(" "),
      ]),
    ),
  );

test("the reference chain as era files, replayed by two machines, joins into the same index", async () => {
  const folder = scratchDir();
  mkdirSync(join(folder, "blocks"));
  cpSync(join(REFERENCE_CHAIN, "config.yaml"), join(folder, "config.yaml"));
  const genesis = decodeState(
    toChainConfig(await readConfigFile(join(folder, "config.yaml"))),
    readFileSync(join(REFERENCE_CHAIN, "genesis.ssz")),
  );
  let post = genesis;
  const blocks = readdirSync(join(REFERENCE_CHAIN, "blocks"))
    .sort()
    .map((name) => {
      const block = decodeBlockSsz(genesis.config, readFileSync(join(REFERENCE_CHAIN, "blocks", name)));
      post = stateTransition(post, block.signed, {
        verifySignatures: false,
        verifyProposer: false,
        verifyStateRoot: false,
      });
      // The unfinished era has no file.
      if (block.slot >= 640) writeFileSync(join(folder, "blocks", name), block.ssz);
      return { ...block, post };
    });
  await writeEras(folder, genesis, blocks);

  const database = ["--database-url", await emptyDatabase()];
  await using otherMachine = spawnSlotwatch(["worker", ...database]);
  const { stdout } = await slotwatch(["import", folder, ...database, "--data-dir", scratchDir()]);
  await expectReferenceIndex(database[1], { orphans: false });
  const [here, there] = [stdout, otherMachine.output.stdout].map((log) => log.match(/indexed era \d+/g) ?? []);
  expect([here.length > 0, there.length > 0]).toEqual([true, true]);
});

describe("eras given singly", () => {
  const options = demoOptions(86_400 - 4 * 100);
  const chain = generate(options, 260);
  const blocks = chain.blocks
    .filter(({ orphan }) => !orphan)
    .map((produced) => ({ ...produced, slot: produced.post.slot, ssz: blockBytes(produced) }));
  const network = scratchDir();
  let eras;
  let whole;
  beforeAll(async () => {
    await writeChainFolder(network, options, 0);
    eras = await writeEras(scratchDir(), chain.genesis, blocks);
    // Era files have no envelopes.
    const url = await runPipeline(chain.genesis, async (node) => {
      for (const block of blocks.filter(({ slot }) => slot < 256)) {
        await node.importBlock(inputOf(block), { catchingUp: true, withoutEnvelopes: true });
      }
    });
    whole = await dumpIndex(url);
  });

  async function newImporter() {
    const url = await emptyDatabase();
    const flags = ["--testnet-dir", network, "--database-url", url, "--data-dir", scratchDir()];
    return { url, flags, add: (...paths) => slotwatch(["import", ...paths, ...flags]).then(() => rangesOf(url)) };
  }

  test("in any order join into one ledger, and each step knows which ranges have rewards", async () => {
    const { url, add } = await newImporter();
    expect(await add(eras[1])).toEqual({ blocks: "1-64", rewards: "64-64" });
    expect(await add(eras[4], eras[3])).toEqual({ blocks: "1-64 128-255", rewards: "64-64 192-255" });
    await withIndex(url, async (view) => {
      expect(await readAllBalances(view, 150)).toBeNull();
      expect([...(await readAllBalances(view, 250))]).toEqual(chain.stateAt(250).balances.getAll());
    });
    expect(await add(eras[2])).toEqual({ blocks: "1-255", rewards: "64-255" });
    expect(await add(eras[0])).toEqual({ blocks: "0-255", rewards: "0-255" });
    expect(await dumpIndex(url)).toEqual(whole);
  });

  test("may be several to a file, with states from before their slot's block and Nimbus's mark of an empty slot", async () => {
    const paths = await writeEras(scratchDir(), chain.genesis, blocks, {
      withFirstBlock: false,
      emptySlotsPointAtStart: true,
    });
    const combined = join(scratchDir(), "first-four.era");
    writeFileSync(combined, Buffer.concat(paths.slice(0, 4).map((path) => readFileSync(path))));
    const { url, add } = await newImporter();
    await add(combined);
    await add(paths[4]);
    expect(await dumpIndex(url)).toEqual(whole);
  });

  test("are refused by name when they are bad, and leave the index able to go on", async () => {
    const { url, flags, add } = await newImporter();
    const ofEra2 = blocks.filter(({ slot }) => slot >= 64 && slot < 128);
    const forged = { ...ofEra2[40], ssz: Buffer.from(ofEra2[40].ssz).fill(ofEra2[41].ssz.subarray(4, 100), 4, 100) };
    const bad = [
      [readFileSync(eras[2]).subarray(0, -500), /bad\.era: the era file is cut off or damaged/],
      [Buffer.from("<html>Not found</html>"), /bad\.era: this is not an era file/],
      [await eraGroup(chain.stateAt(128), ofEra2.toSpliced(30, 1)), /bad\.era: it lacks the block at slot \d+/],
      [
        await eraGroup(chain.stateAt(128), ofEra2.with(40, forged)),
        /bad\.era: the block at slot \d+ has a bad proposer signature/,
      ],
    ];
    for (const [bytes, message] of bad) {
      const path = join(scratchDir(), "bad.era");
      writeFileSync(path, bytes);
      await expectRefusal(["import", ...eras.with(2, path), ...flags], message);
    }
    await add(...eras);
    expect(await dumpIndex(url)).toEqual(whole);
  });

  test("need to be told their network, if it is not a known one", async () => {
    await expectRefusal(["import", eras[1], ...(await newStorage()).flags], /\.era: .*--network or --testnet-dir/);
  });
});
