import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { readVotes } from "../../core/ledger/read-votes.ts";
import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { demoOptions } from "../../node/devnet/demo.ts";
import { Devnet } from "../../node/devnet/devnet.ts";
import { blockBytes, blockRoot, generate } from "../../node/devnet/test-support.ts";
import { emptyDatabase } from "../support/database.ts";
import { dumpIndex, orphaned, otherBlocks, withIndex } from "../support/index.ts";
import { indexBlocks } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";
import { expectRefusal, slotwatch } from "../support/slotwatch.ts";

const options = demoOptions(0);
const chain = generate(options, 110);
const between = (first, last) =>
  chain.blocks.filter(({ post, orphan }) => !orphan && first <= post.slot && post.slot <= last);

/** Another history from slot 30 on, which the chain did not take. */
function rivalBlocks(count) {
  const rival = new Devnet({
    ...options,
    scenario: { ...options.scenario, missedSlots: [13, 31], missedVoteRate: 0.5 },
  });
  return [...rival.slots(chain.stateAt(30), 31).take(count)].flatMap(({ produced }) =>
    produced?.orphan === false ? produced : [],
  );
}

async function folderOf(state, blocks) {
  const folder = scratchDir();
  await writeChainFolder(folder, options, 0);
  rmSync(join(folder, "genesis.ssz"));
  writeFileSync(join(folder, "anchor.ssz"), state.serialize());
  for (const produced of blocks)
    writeFileSync(join(folder, "blocks", `${produced.post.slot}.ssz`), blockBytes(produced));
  return folder;
}

test("folders of one chain open separate ranges, and one that spans them joins them and drops an abandoned tail", async () => {
  const url = await emptyDatabase();
  const flags = ["--database-url", url, "--data-dir", scratchDir()];
  const abandoned = rivalBlocks(4);
  await slotwatch(["import", await folderOf(chain.stateAt(26), [...between(27, 30), ...abandoned]), ...flags]);
  await slotwatch(["import", await folderOf(chain.stateAt(75), between(76, 110)), ...flags]);
  await withIndex(url, async (view) => {
    expect(view.coverage.rewards).toEqual([
      { firstSlot: 26, lastSlot: 34 },
      { firstSlot: 75, lastSlot: 110 },
    ]);
    const votes = await Array.fromAsync({ length: 128 }, (_, validator) =>
      readVotes(view, validator, { fromEpoch: 8, toEpoch: 8 }),
    );
    expect(votes.flat().some(({ included, inclusionSlot }) => included && inclusionSlot === null)).toBe(true);
  });

  await slotwatch(["import", await folderOf(chain.genesis, between(1, 110)), ...flags]);
  expect(await dumpIndex(url)).toEqual(await dumpIndex(await indexBlocks(chain.genesis, between(1, 110))));
  expect(await otherBlocks(url)).toEqual(orphaned(abandoned.map(blockRoot)));
});

test("history that does not lead to the indexed chain is refused", async () => {
  const url = await emptyDatabase();
  const flags = ["--database-url", url, "--data-dir", scratchDir()];
  await slotwatch(["import", await folderOf(chain.stateAt(42), between(43, 60)), ...flags]);
  const before = await dumpIndex(url);
  await expectRefusal(
    ["import", await folderOf(chain.stateAt(30), rivalBlocks(14)), ...flags],
    /anchor\.ssz: it conflicts with the indexed chain at slot 42/,
  );
  expect((await dumpIndex(url)).slots).toEqual(expect.arrayContaining(before.slots));
  await slotwatch(["import", await folderOf(chain.stateAt(42), between(43, 62)), ...flags]);
});

test("a folder that starts right after the head opens a range of its own, and its state's block is checked and indexed", async () => {
  const url = await emptyDatabase();
  const flags = ["--database-url", url, "--data-dir", scratchDir()];
  await slotwatch(["import", await folderOf(chain.stateAt(26), between(27, 39)), ...flags]);
  const folder = await folderOf(chain.stateAt(40), between(41, 44));
  await slotwatch(["import", folder, ...flags]);
  const ownBlock = blockBytes(between(40, 40)[0]);
  writeFileSync(join(folder, "blocks", "40.ssz"), Buffer.from(ownBlock).fill(1, 50, 51));
  await expectRefusal(["import", folder, ...flags], /40\.ssz: .* bad proposer signature/);
  writeFileSync(join(folder, "blocks", "40.ssz"), ownBlock);
  await slotwatch(["import", folder, ...flags]);
  await withIndex(url, async ({ db, coverage }) => {
    expect(coverage.rewards).toEqual([
      { firstSlot: 26, lastSlot: 39 },
      { firstSlot: 40, lastSlot: 44 },
    ]);
    expect(await db.attestation.count({ where: { block: { slot: 40 } } })).toBeGreaterThan(0);
  });
});

test("a folder whose blocks lead on from the head extends its range, and its later state is not needed", async () => {
  const url = await emptyDatabase();
  const flags = ["--database-url", url, "--data-dir", scratchDir()];
  await slotwatch(["import", await folderOf(chain.stateAt(26), between(27, 39)), ...flags]);
  await slotwatch(["import", await folderOf(chain.stateAt(40), between(40, 44)), ...flags]);
  expect(await dumpIndex(url)).toEqual(await dumpIndex(await indexBlocks(chain.stateAt(26), between(27, 44))));
});
