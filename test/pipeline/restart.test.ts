import { join } from "node:path";
import { expect, test } from "vitest";
import { devnetConfig } from "../../node/devnet/config.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { readManifest } from "../../node/store/manifest.ts";
import { emptyDatabase } from "../support/database.ts";
import { dumpIndex, withIndex } from "../support/index.ts";
import { indexBlocks } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";

test("after catching up, a restart begins at the finalized epoch and loses nothing", async () => {
  const config = devnetConfig({ FULU_FORK_EPOCH: 0 });
  const { genesis, blocks } = generate(
    { seed: 1, validators: 32, genesisTime: 0, config, scenario: PERFECT_SCENARIO },
    70,
  );
  const storage = { databaseUrl: await emptyDatabase(), dataDir: scratchDir() };
  await indexBlocks(genesis, blocks.slice(0, 53), storage);
  const finalizedEpoch = await withIndex(storage.databaseUrl, ({ head }) => head.finalizedEpoch);
  expect([finalizedEpoch, readManifest(join(storage.dataDir, "node")).base.slot]).toEqual([4, 32]);

  await indexBlocks(genesis, blocks.slice(53), storage);
  expect(await dumpIndex(storage.databaseUrl)).toEqual(await dumpIndex(await indexBlocks(genesis, blocks)));
});
