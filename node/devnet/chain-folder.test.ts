import { mkdtemp, readdir, readFile, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { chainConfigFromJson } from "@lodestar/config";
import { expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { writeChainFolder } from "./chain-folder.ts";
import { devnetConfig } from "./config.ts";
import { PERFECT_SCENARIO } from "./scenario.ts";
import { blockBytes, generate } from "./test-support.ts";

it("writes the config, the genesis state, the blocks and the orphans", async () => {
  const dir = await mkdtemp(join(tmpdir(), "devnet-"));
  onTestFinished(() => rm(dir, { recursive: true }));
  const scenario = { ...PERFECT_SCENARIO, missedSlots: [2], orphanBranches: [{ slot: 3, length: 1 }] };
  const options = { seed: 1, validators: 32, genesisTime: 1000, config: devnetConfig(), scenario };
  await writeChainFolder(dir, options, 4);

  const { genesis, blocks } = generate(options, 4);
  const config = parse(await readFile(join(dir, "config.yaml"), "utf8"), { schema: "failsafe" });
  expect(chainConfigFromJson(config)).toEqual(options.config);
  expect((await readFile(join(dir, "genesis.ssz"))).equals(genesis.serialize())).toBe(true);
  expect(await readdir(join(dir, "blocks"))).toEqual(["00000001.ssz", "00000004.ssz"]);
  expect(await readdir(join(dir, "orphans"))).toEqual(["00000003.ssz"]);
  const files = ["blocks/00000001.ssz", "orphans/00000003.ssz", "blocks/00000004.ssz"];
  expect(await Promise.all(files.map((file) => readFile(join(dir, file))))).toEqual(blocks.map(blockBytes));
});
