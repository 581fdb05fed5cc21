import { devnetConfig } from "../../node/devnet/config.ts";
import { PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { generate } from "../../node/devnet/test-support.ts";
import { emptyDatabase } from "../support/database.ts";
import { dumpIndex } from "../support/index.ts";
import { indexBlocks } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";

/** Nine epochs with a block in every slot, so that `blocks[n]` is that of slot n + 1. */
export function shortChain(genesisTime = 0) {
  const config = devnetConfig({ FULU_FORK_EPOCH: 0 });
  const chain = generate({ seed: 1, validators: 32, genesisTime, config, scenario: PERFECT_SCENARIO }, 72);
  let clean;
  return { ...chain, cleanIndex: () => (clean ??= indexBlocks(chain.genesis, chain.blocks).then(dumpIndex)) };
}

export async function emptyStorage() {
  return { databaseUrl: await emptyDatabase(), dataDir: scratchDir() };
}

/** The blocks that a source would give a node with this head. */
export const after = (node, blocks) => blocks.filter(({ post }) => post.slot > node.chain.head().slot);
