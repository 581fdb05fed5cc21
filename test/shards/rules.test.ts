import fc from "fast-check";
import { afterAll, beforeAll, beforeEach, expect, test } from "vitest";
import { fromHex, toHex } from "../../core/bytes.ts";
import { joinBlobs } from "../../core/shards/body.ts";
import { merkleRoot, patriciaRoot } from "../../core/shards/chunk-root.ts";
import { word } from "../../core/shards/evm.ts";
import { storeBody } from "../../core/shards/store-body.ts";
import { drawSeat, emitCandidate, emitHeader, emitRegistry, emitVote } from "../../node/shards/demo/emit.ts";
import { registerManager } from "../../node/shards/register.ts";
import { runShardJob } from "../../worker/shards/run-job.ts";
import { everyRow } from "../support/procedures.ts";
import { openShardIndex, SETTINGS } from "./support.ts";

let index;
let api;

beforeAll(async () => {
  index = await openShardIndex();
  ({ api } = index);
});
beforeEach(() => index.startAnew());
afterAll(() => index?.db.$disconnect());

const NOTARIES = ["11", "22", "33", "44"].map((byte) => fromHex(byte.repeat(20)));
const ROOT = fromHex("ab".repeat(32));

/** Indexes those of the `[block, log]` that lie in the range. Returns the job. */
async function apply(firstBlock, lastBlock, entries) {
  const logs = entries
    .map(([block, { topics, data }], logIndex) => ({
      block,
      logIndex,
      transactionHash: toHex(word(block)),
      topics,
      data,
    }))
    .filter(({ block }) => block >= firstBlock && block <= lastBlock);
  const { version } = await index.db.shardManager.findFirst();
  const last = { block: lastBlock, hash: toHex(word(version)) };
  const job = { type: "shard_logs", version, firstBlock, last, checkpoints: [], logs };
  await runShardJob(index.db, job);
  return job;
}

const collation = async (shard, period) => (await api.collation({ shard, period })).data;
const reasons = async () => (await everyRow(api.skipped, { limit: 2 })).map(({ reason }) => reason).reverse();

test("the Vyper contract's trace: the fourth vote elects, though it is of three voters", async () => {
  const seed = fromHex("6e1540171b6c0c960b71a7020d9f60077f6af931a8bbf590da0223dacf75c7af");
  const holders = [0, 1, 2, 3, 4, 5].map((seat) => drawSeat(seed, 3, seat, 4));
  expect(holders).toEqual([2, 3, 3, 0, 0, 1]);
  const subject = { shard: 3, period: 1, root: ROOT };
  const logs = [
    ...NOTARIES.map((notary, index) => [2, emitRegistry("vyper", "registered", { notary, index })]),
    [10, emitHeader("vyper", subject)],
    ...holders.map((holder, seat) => [11 + seat, emitVote("vyper", subject, NOTARIES[holder])]),
  ];
  await apply(0, 13, logs);
  expect(await collation(3, 1)).toMatchObject({ status: "voting", votes: 3, elected_block_number: null });
  await apply(14, 14, logs);
  expect(await collation(3, 1)).toMatchObject({ status: "canonical", votes: 4, elected_block_number: 14 });
  await apply(15, 19, logs);
  const { voters, ...elected } = await collation(3, 1);
  expect(elected).toMatchObject({ status: "canonical", votes: 6, elected_block_number: 14 });
  expect(voters.map(({ notary }) => notary)).toEqual(holders.map((holder) => toHex(NOTARIES[holder])));
  expect((await api.get({ shard: 3 })).data).toMatchObject({ chain_length: 1, head_period: 1 });
  const votes = await everyRow(api.notaryVotes, { address: toHex(NOTARIES[3]), limit: 1 });
  expect(votes.map(({ block_number }) => block_number)).toEqual([13, 12]);

  await apply(14, 19, []);
  expect(await collation(3, 1)).toMatchObject({ status: "unelected", votes: 3, elected_block_number: null });
  expect((await api.get({ shard: 3 })).data).toMatchObject({ collations: 1, chain_length: 0, head_period: null });
});

test("the registry follows its logs through a second deregistration, a release and a return", async () => {
  const log = (block, change, number, index) => [
    block,
    emitRegistry("vyper", change, { notary: NOTARIES[number], index, period: Math.floor(block / 10) }),
  ];
  const logs = [
    ...[log(1, "registered", 0, 0), log(1, "registered", 1, 1), log(12, "deregistered", 0, 0)],
    ...[
      log(22, "deregistered", 0, 0),
      log(23, "registered", 2, 0),
      log(330, "released", 0, 0),
      log(330, "registered", 0, 2),
    ],
  ];
  await apply(0, 329, logs);
  expect(await everyRow(api.notaries, { limit: 1 })).toMatchObject([
    { latest_event: { change: "deregistered", period: 2 }, release_period: 33 },
    { latest_event: { change: "registered", pool_index: 1 }, release_period: null },
    { latest_event: { change: "registered", pool_index: 0 } },
  ]);
  expect(await everyRow(api.notaries, { status: "registered", limit: 1 })).toHaveLength(2);
  await apply(330, 330, logs);
  const { data } = await api.notary({ address: toHex(NOTARIES[0]) });
  expect(data.latest_event).toMatchObject({ change: "registered", pool_index: 2 });
  expect(data.events).toHaveLength(5);
});

test("a notary that leaves in period 0 is promised no release, as the contracts give it none", async () => {
  await apply(0, 9, [[9, emitRegistry("prysm", "deregistered", { notary: NOTARIES[0], index: 0, period: 0 })]]);
  expect((await api.notaries({})).data).toMatchObject([{ latest_event: { period: 0 }, release_period: null }]);
});

/** Headers of shard 0 with these scores, a period apart. Each builds on the latest whose score is one less. */
function candidates(scores, { dialect = "vmc_flat", link = (hash) => hash, rootOf = word } = {}) {
  const hashes = new Map([[0, word(0)]]);
  return scores.map((score, position) => {
    const period = position + 1;
    const isNewHead = score > Math.max(0, ...scores.slice(0, position));
    const parentHash = link(hashes.get(score - 1) ?? ROOT);
    const log = emitCandidate(dialect, {
      shard: 0,
      period,
      root: rootOf(period),
      parentHash,
      score,
      isNewHead,
      coinbase: NOTARIES[0],
    });
    hashes.set(score, log.hash);
    return [10 * period, log];
  });
}

const candidateOrder = async () => (await everyRow(api.candidates, { shard: 0, limit: 3 })).map(({ period }) => period);
const chainOf = async (shard) =>
  (await everyRow(api.collations, { shard, canonical: true })).map(({ period }) => period);

test("candidates come in the order of the 2018 specification's example", async () => {
  const scores = [10, 11, 12, 11, 13, 14, 15, 11, 12, 13, 14, 12, 13, 14, 15, 16, 17, 18, 19, 16];
  await apply(0, 200, candidates(scores, { dialect: "vmc_rlp" }));
  const names = (periods) =>
    periods.map((period) => `${"ABCD"[Math.floor((period - 1) / 5)]}${((period - 1) % 5) + 1}`).join(" ");
  expect(names(await candidateOrder())).toBe("D4 D3 D2 D1 D5 B2 C5 B1 C1 C4 A5 B5 C3 A3 B4 C2 A2 A4 B3 A1");
  expect(names(await chainOf(0))).toBe("D4 D3 D2 D1 C5 C4 C3 C2 B3 A1");
});

test.each([
  [
    [1, 2, 3, 2, 2, 2],
    [3, 2, 4, 5, 6, 1],
    [3, 2, 1],
  ],
  [
    [1, 1, 2],
    [3, 1, 2],
    [3, 2],
  ],
])("scores %j that arrive one by one, with parents' hashes cut to 26 bytes", async (scores, order, chain) => {
  const logs = candidates(scores, { link: (hash) => word(hash.subarray(6)) });
  for (const [block] of logs) await apply(block - 9, block, logs);
  expect([await candidateOrder(), await chainOf(0)]).toEqual([order, chain]);
});

test("a log that breaks the contract's rules is recorded and skipped, and those after it count", async () => {
  const subject = { shard: 1, period: 1, root: ROOT };
  const [[, first]] = candidates([1]);
  const child = (period, parentHash, score) =>
    emitCandidate("vmc_flat", {
      shard: 0,
      period,
      root: ROOT,
      parentHash,
      score,
      isNewHead: true,
      coinbase: NOTARIES[0],
    });
  await apply(0, 49, [
    [0, emitHeader("vyper", { ...subject, period: 0 })],
    [10, { topics: [], data: `0x${"ff".repeat(5000)}` }],
    [10, emitVote("prysm", subject, NOTARIES[0])],
    [10, emitHeader("prysm", subject, NOTARIES[0])],
    [10, emitHeader("prysm", { ...subject, root: word(1) }, NOTARIES[1])],
    [10, emitVote("prysm", { ...subject, root: word(1) }, NOTARIES[0])],
    ...Array(7).fill([11, emitVote("prysm", subject, NOTARIES[0])]),
    [12, first],
    [20, child(2, first.hash, 3)],
    [30, child(3, word(0), 2)],
    [40, child(4, ROOT, 1)],
  ]);
  expect(await reasons()).toEqual([
    "period 0 can have no header",
    "it is no event of the four dialects",
    "no header to vote on is indexed for shard 1 in period 1",
    "shard 1 has a header in period 1 already",
    "it votes for another chunk root than the header's",
    "all 6 seats have voted already",
    ...[3, 2, 1].map((score) => `its score is ${score}, and not one more than its parent's`),
  ]);
  expect(await collation(1, 1)).toMatchObject({ status: "canonical", votes: 6, body_root: toHex(ROOT) });
  expect(await chainOf(0)).toEqual([1]);
});

test("a period that is not wholly indexed is not said to be empty", async () => {
  await index.startAnew({ firstBlock: 15 });
  expect(await api.periods({})).toEqual({ data: [], next_cursor: null, coverage: null });
  await apply(15, 34, []);
  expect((await everyRow(api.periods, { limit: 2 })).map(({ period, complete }) => [period, complete])).toEqual([
    [3, false],
    [2, true],
    [1, false],
  ]);
  for (const period of [0, 1, 3, 2 ** 31 - 1]) await expect(collation(0, period)).rejects.toThrow("is not indexed");
  await expect(collation(0, 2)).rejects.toThrow("Shard 0 has no collation in period 2");
  await expect(collation(10, 2)).rejects.toThrow("numbered 0 to 9");
});

test("a body makes its collations available by either root, before or after their headers", async () => {
  const bodies = ["one", "two", "three"].map((text) => joinBlobs([{ data: Buffer.from(text), skipEvm: true }]));
  const add = async (body) => {
    const job = await storeBody(index.db, body);
    await Promise.all([runShardJob(index.db, job), runShardJob(index.db, job)]);
  };
  const roots = [await patriciaRoot(bodies[0]), await merkleRoot(bodies[1]), await patriciaRoot(bodies[2])];
  await add(bodies[0]);
  await add(bodies[2]);
  await apply(0, 30, candidates([1, 2, 3], { rootOf: (period) => roots[period - 1] }));
  expect((await api.get({ shard: 0 })).data).toMatchObject({ head_period: 3, available: 2, available_head_period: 1 });
  await expect(api.blobs({ shard: 0, period: 2 })).rejects.toThrow("is not indexed");

  await add(Buffer.concat([bodies[1]], 4096));
  await add(bodies[1]);
  expect((await api.get({ shard: 0 })).data).toMatchObject({ available: 3, chain_bytes: 96, available_head_period: 3 });
  expect((await collation(0, 2)).body).toEqual({ root_kind: "merkle", size: 32, blob_count: 1, transaction_count: 0 });
  expect((await api.blobs({ shard: 0, period: 2 })).data).toEqual([
    { position: 0, skip_evm: true, data: toHex(Buffer.from("two")), transaction: null },
  ]);
  expect((await api.body({ shard: 0, period: 1 })).data).toBe(toHex(bodies[0]));
});

test("other settings are refused once a log is indexed, and a job from before a change has no effect", async () => {
  const register = (changes) => registerManager(index.db, { ...SETTINGS, ...changes }, "the index");
  const early = await apply(0, 9, []);
  await register({ quorum: 5 });
  await runShardJob(index.db, { ...early, version: early.version + 1 });
  expect(await api.manager()).toMatchObject({ quorum: 5, coverage: null });

  await register({});
  await apply(0, 10, candidates([1]));
  await expect(register({ quorum: 5 })).rejects.toThrow(
    "the index holds collations indexed with --shard-quorum 4, not 5",
  );
  await expect(register({ address: toHex(NOTARIES[0]) })).rejects.toThrow(
    `--shard-manager ${SETTINGS.address}, not 0x1111`,
  );
  await expect(register({ demo: true })).rejects.toThrow("--execution-rpc, not --demo-shards");
  await register({});
  expect(await chainOf(0)).toEqual([1]);
});

/** Adds a block for each draw. Shard 0 has candidates, each on any earlier one, and shard 1 has notaries. */
function grow(logs, firstBlock, draws) {
  for (const [offset, { kind, pick }] of draws.entries()) {
    const block = firstBlock + offset;
    const subject = { shard: 1, period: Math.floor(block / 4), root: ROOT };
    const parents = [{ hash: word(0), score: 0 }, ...logs.map(([, log]) => log).filter(({ hash }) => hash)];
    const { hash: parentHash, score } = parents.at(-1 - (pick % Math.min(4, parents.length)));
    const isFree = subject.period > 0 && parents.at(-1).period !== subject.period;
    if (kind % 2 === 0 && isFree) {
      const header = {
        ...subject,
        shard: 0,
        parentHash,
        score: score + 1,
        isNewHead: false,
        coinbase: NOTARIES[pick % 4],
      };
      logs.push([
        block,
        { ...header, parent: parents.find(({ hash }) => hash === parentHash), ...emitCandidate("vmc_rlp", header) },
      ]);
    }
    if (kind < 3) logs.push([block, emitHeader("vyper", subject)]);
    if (kind === 5)
      logs.push([block, emitRegistry("prysm", "registered", { notary: NOTARIES[pick % 4], index: pick })]);
    for (let vote = 0; vote < pick % 4; vote++) logs.push([block, emitVote("vyper", subject, NOTARIES[vote])]);
  }
}

test("any reorgs, with jobs repeated at any time, end as one plain read of the last chain does", async () => {
  const draws = fc.array(fc.record({ kind: fc.nat(5), pick: fc.nat(11) }), {
    minLength: 1,
    maxLength: 24,
    size: "max",
  });
  const steps = fc.array(fc.record({ depth: fc.nat(12), draws, repeat: fc.nat() }), { minLength: 4, maxLength: 7 });
  const property = fc.asyncProperty(steps, async (steps) => {
    await index.startAnew({ periodLength: 4 });
    let [logs, end] = [[], 0];
    const jobs = [];
    for (const { depth, draws, repeat } of steps) {
      const firstBlock = Math.max(0, end - depth);
      logs = logs.filter(([block]) => block < firstBlock);
      grow(logs, firstBlock, draws);
      end = firstBlock + draws.length;
      jobs.push(await apply(firstBlock, end - 1, logs));
      await runShardJob(index.db, jobs[repeat % jobs.length]);
    }
    const chain = [];
    const headers = logs.map(([, log]) => log).filter(({ hash }) => hash);
    for (let [link] = headers.toSorted((a, b) => b.score - a.score); link?.score; link = link.parent)
      chain.push(link.period);
    expect(await chainOf(0)).toEqual(chain);

    const stepwise = await index.dump();
    await index.startAnew({ periodLength: 4 });
    await apply(0, end - 1, logs);
    expect(stepwise).toEqual(await index.dump());
  });
  await fc.assert(property, { seed: 8, numRuns: 12 });
});
