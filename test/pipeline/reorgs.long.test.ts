import fc from "fast-check";
import { expect, test } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { specOf } from "../../core/index/view.ts";
import { jobSchema } from "../../core/queue/jobs.ts";
import { Chain } from "../../node/chain/chain.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { demoOptions } from "../../node/devnet/demo.ts";
import { Devnet } from "../../node/devnet/devnet.ts";
import { ETH, PERFECT_SCENARIO } from "../../node/devnet/scenario.ts";
import { blockRoot, generate, reload } from "../../node/devnet/test-support.ts";
import { startBranch } from "../../node/facts/branch.ts";
import { NodeStore } from "../../node/store/node-store.ts";
import { createJobRunner } from "../../worker/job-runner.ts";
import { dumpIndex, orphaned, otherBlocks, withIndex } from "../support/index.ts";
import { importAll, indexBlocks, inputOf, runPipeline, SILENT } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";

/**
 * A chain that splits after `forkSlot`. The losing branch is built by a minority, so it justifies nothing, and has
 * operations of its own. Forks and midnight fall among the slots that are rewritten.
 */
function splitChain({ seed, forkSlot, depth }) {
  const config = devnetConfig({
    ALTAIR_FORK_EPOCH: 2,
    CAPELLA_FORK_EPOCH: 3,
    ELECTRA_FORK_EPOCH: 4,
    FULU_FORK_EPOCH: 6,
  });
  const options = { seed, validators: 48, genesisTime: 86_400 - 6 * (forkSlot + 2), config };
  const scenario = {
    ...PERFECT_SCENARIO,
    missedSlotRate: 0.1,
    missedVoteRate: 0.05,
    lateVoteRate: 0.1,
    missedSyncRate: 0.1,
  };
  const at = (offset, operation) => ({ slot: forkSlot + offset, ...operation });
  const winning = generate(
    {
      ...options,
      scenario: { ...scenario, missedSlots: [forkSlot + 1], operations: [at(2, { kind: "voluntaryExit" })] },
    },
    forkSlot + depth + 32,
  );
  const rival = new Devnet({
    ...options,
    scenario: {
      ...scenario,
      missedSlotRate: 0,
      missedVoteRate: 0.8,
      operations: [
        at(1, { kind: "proposerSlashing" }),
        at(2, { kind: "switchToCompounding" }),
        at(3, { kind: "depositRequest", amount: 32 * ETH }),
      ],
    },
  });
  const losing = [...rival.slots(winning.stateAt(forkSlot), forkSlot + 1).take(depth)].flatMap(
    ({ produced }) => produced ?? [],
  );
  const shared = winning.blocks.filter(({ post }) => post.slot <= forkSlot);
  return { ...winning, shared, losing, rest: winning.blocks.slice(shared.length) };
}

test("after any reorg the index equals a fresh import of the winning chain, plus the orphans", async () => {
  const split = fc.record({
    seed: fc.nat(),
    forkSlot: fc.integer({ min: 6, max: 44 }),
    depth: fc.integer({ min: 1, max: 26 }),
  });
  await fc.assert(
    fc.asyncProperty(fc.noBias(split), async (parameters) => {
      const { genesis, blocks, shared, losing, rest } = splitChain(parameters);
      const url = await runPipeline(genesis, async (node, db) => {
        await importAll(node, [...shared, ...losing]);
        await node.flush();
        expect((await db.head.findFirst()).slot).toBe(losing.at(-1).post.slot);
        await importAll(node, rest);
      });
      const dump = await dumpIndex(url);
      expect(dump).toEqual(await dumpIndex(await indexBlocks(genesis, blocks)));
      expect(dump.rollups).toHaveLength(1);
      expect(await otherBlocks(url)).toEqual(orphaned(losing.map(blockRoot)));
    }),
    { seed: 6, numRuns: 5, endOnFailure: true, examples: [[{ seed: 1, forkSlot: 15, depth: 26 }]] },
  );
});

test("a validator that only an orphaned branch created leaves the registry with it", async () => {
  const withDeposit = generate(demoOptions(0), 19);
  const url = await indexBlocks(withDeposit.genesis, withDeposit.blocks);
  const db = openDatabase(url);
  const run = createJobRunner({ db, log: SILENT, spec: specOf(await db.chain.findFirst()) }, async () => {});
  expect(await db.validator.count()).toBe(129);
  const root = blockRoot(withDeposit.blocks.find(({ post }) => post.slot === 17));
  await run({
    type: "head",
    sequence: 2 ** 40,
    root,
    slot: 17,
    latestSlot: 19,
    validatedSlot: null,
    justifiedEpoch: 0,
    finalizedEpoch: 0,
  });
  expect(await db.validator.count()).toBe(128);
  await db.$disconnect();
});

test("jobs run in any order, twice and side by side give the same index, and no reader sees half of it", async () => {
  const { genesis, blocks, shared, losing, rest } = splitChain({ seed: 9, forkSlot: 22, depth: 12 });
  const [store, base] = [new NodeStore(scratchDir()), startBranch(reload(genesis))];
  await store.restartAt(base, "index");
  const chain = new Chain(base, store);
  const jobs = [];
  for (const produced of [...shared, ...losing, ...rest]) {
    jobs.push(...(await chain.importBlock(inputOf(produced))));
    jobs.push({ type: "head", sequence: 2 ** 40 + jobs.length, ...chain.head() });
  }
  const inOrder = await dumpIndex(await indexBlocks(genesis, blocks));

  const twice = [...jobs, ...jobs];
  for (const shuffled of fc.sample(fc.shuffledSubarray(twice, { minLength: twice.length }), { seed: 7, numRuns: 2 })) {
    const url = await indexBlocks(genesis, []);
    const db = openDatabase(url);
    const context = { db, log: SILENT, spec: specOf(await db.chain.findFirst()) };
    const waiting = shuffled.map((job) => jobSchema.decode(JSON.parse(JSON.stringify(jobSchema.encode(job)))));
    const work = async () => {
      const run = createJobRunner(context, async (followUps) => void waiting.push(...followUps));
      while (waiting.length > 0) await run(waiting.shift());
    };
    const watch = async () => {
      while (waiting.length > 0) {
        await withIndex(url, async ({ db, head }) => {
          const last = await db.slot.findFirst({ orderBy: { slot: "desc" } });
          expect([await db.slot.count(), last.blockRoot]).toEqual([head.slot + 1, head.root]);
          expect(await db.epoch.count({ where: { canonical: true } })).toBe(Math.floor(head.slot / 8) + 1);
        });
      }
    };
    await Promise.all([work(), work(), work(), watch()]).finally(() => db.$disconnect());
    expect(await dumpIndex(url)).toEqual(inOrder);
    expect(await otherBlocks(url)).toEqual(orphaned(losing.map(blockRoot)));
  }
});
