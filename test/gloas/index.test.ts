import { rmSync } from "node:fs";
import { join } from "node:path";
import { processSlots } from "@lodestar/state-transition";
import { afterAll, beforeAll, expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { openDatabase } from "../../core/db/client.ts";
import { readAllBalances } from "../../core/ledger/read-balances.ts";
import { ETH } from "../../node/devnet/scenario.ts";
import { blockRoot, generate } from "../../node/devnet/test-support.ts";
import { toEnvelopeInput } from "../../node/encoding/envelope.ts";
import { dumpIndex, withIndex } from "../support/index.ts";
import { importAll, inputOf, runPipeline } from "../support/pipeline.ts";
import { everyRow, proceduresOn } from "../support/procedures.ts";
import { scratchDir } from "../support/scratch.ts";
import { browserTest, expectAccessible, openBrowser } from "../web/browser.ts";
import { serveExplorer } from "../web/explorer.ts";
import { at, bidAt, chain, FORK_SLOT, LAST_SLOT, LATE, ORPHAN, options, WITHHELD } from "./chain.ts";

const canonical = chain.blocks.filter(({ orphan, post }) => !orphan && post.slot >= FORK_SLOT);
const last = chain.stateAt(LAST_SLOT);
const between = (first, end) => chain.blocks.filter(({ post }) => post.slot >= first && post.slot < end);
let url;
let db;
let api;
let queuedAtFork;

beforeAll(async () => {
  url = await runPipeline(chain.genesis, async (node, db) => {
    await importAll(node, between(0, FORK_SLOT + 1));
    await node.flush();
    queuedAtFork = await everyRow(proceduresOn(db).queues.list, { queue: "deposits" });
    await importAll(node, between(FORK_SLOT + 1, Infinity));
  });
  db = openDatabase(url);
  api = proceduresOn(db);
});
afterAll(() => db?.$disconnect());

test("every validator's balance is explained at every slot, and builders' deposits leave their queue at the fork", async () => {
  expect(await api.status()).toMatchObject({ head_slot: LAST_SLOT, unexplained_entries: 0 });
  await withIndex(url, async (view) => {
    for (const { post } of canonical) {
      expect([...(await readAllBalances(view, post.slot))], `slot ${post.slot}`).toEqual(post.balances.getAll());
    }
  });
  expect(chain.stateAt(FORK_SLOT - 1).pendingDeposits.length).toBe(3);
  expect(queuedAtFork.map(({ amount }) => amount)).toEqual([String(32 * ETH)]);
});

test("a request stands at the block that applies it, and one in a withheld payload nowhere", async () => {
  const summary = (rows, ...fields) => rows.toReversed().map((row) => fields.map((field) => row[field]));
  // The slashing in the same block comes after the exit.
  const exits = await everyRow(api.operations.withdrawalRequests, {});
  expect(summary(exits, "slot", "validator_index", "accepted")).toEqual([[26, 5, true]]);
  const consolidations = await db.consolidationRequest.findMany({ orderBy: { slot: "desc" } });
  expect(summary(consolidations, "slot", "accepted")).toEqual([
    [24, true],
    [28, true],
  ]);
  // The first exit comes before the builder's deposit is final.
  expect(summary(await everyRow(api.builders.requests, { limit: 2 }), "slot", "kind", "accepted")).toEqual([
    [19, "deposit", true],
    [21, "exit", false],
    [36, "exit", true],
    [71, "deposit", true],
  ]);
});

test("the registry is the state's, an index that went to a new key included", async () => {
  const builders = await everyRow(api.builders.list, { limit: 2 });
  expect(builders.map(({ pubkey, balance }) => [pubkey, Number(balance)])).toEqual(
    last.builders.getAllReadonlyValues().map(({ pubkey, balance }) => [toHex(pubkey), balance]),
  );
  expect(builders[1]).toMatchObject({ deposit_epoch: 8, status: "active" });
  expect((await api.search({ q: builders[2].pubkey })).data).toEqual([{ kind: "builder", id: "2" }]);
  const sweeps = (await everyRow(api.builders.withdrawals, { builder: 1 })).filter(({ kind }) => kind === "sweep");
  expect(sweeps.map(({ amount }) => amount)).toEqual([String(3 * ETH)]);
});

test("each bid tells what became of its payload, and is paid where the state paid it", async () => {
  const bids = (await everyRow(api.builders.bids, { limit: 30 })).toReversed();
  const fateOf = (slot) =>
    WITHHELD.includes(slot) ? "withheld" : { [LATE]: "skipped", [LAST_SLOT]: "revealed" }[slot];
  expect(bids.map(({ slot, payload }) => [slot, payload])).toEqual(
    canonical.map(({ post: { slot } }) => [slot, fateOf(slot) ?? "included"]),
  );

  // The bids' values are random, and so tell the payments apart.
  const firstListing = ({ value }) =>
    canonical.find(({ post }) =>
      post.payloadExpectedWithdrawals.getAllReadonlyValues().some((w) => `${w.amount}` === value),
    );
  const staked = bids.filter(({ payment }) => payment);
  expect(staked.length).toBeGreaterThan(30);
  expect(staked.map(({ payment }) => payment.paid_slot)).toEqual(
    staked.map((bid) => firstListing(bid)?.post.slot ?? null),
  );
  const unusual = staked.filter(({ payment }) => payment.reason !== "built_on");
  expect(unusual.map(({ slot, payment }) => [slot, payment.status, payment.reason])).toEqual([
    [42, "paid", "quorum"],
    [LATE, "paid", "quorum"],
    [57, "dropped", "no_quorum"],
    [LAST_SLOT, "pending", null],
  ]);

  expect((await api.builders.summary({})).data).toMatchObject({
    bids: bids.length,
    self_built: bids.length - staked.length,
    payloads: { included: bids.length - 5, withheld: 3, skipped: 1, revealed: 1, awaited: 0 },
  });
  expect((await api.builders.block({ block_id: blockRoot(at(ORPHAN)) })).data.bid.payment).toBeNull();
  expect((await api.builders.block({ block_id: `${LATE}` })).data.payload_votes).toMatchObject([
    { payload_present: false, seat_count: 16 },
  ]);
});

test("statistics count only the payloads that were built on", async () => {
  const inEpoch5 = canonical.filter(({ post: { slot } }) => slot >> 3 === 5 && slot !== LATE);
  const transactions = inEpoch5.flatMap(({ envelope }) => envelope?.message.payload.transactions ?? []);
  expect(await db.statistic.findFirst({ where: { unit: "epoch", period: 5 } })).toMatchObject({
    transactions: transactions.length,
  });
});

test("a payment is dropped when its proposer is slashed for the slot", async () => {
  const slashing = { slot: 43, kind: "proposerSlashing", validator: at(42).block.message.proposerIndex };
  const scenario = { ...options.scenario, operations: [...options.scenario.operations, slashing] };
  const { blocks } = generate({ ...options, scenario }, 44);
  await runPipeline(chain.stateAt(41), async (node, db) => {
    await importAll(node, blocks.slice(-3));
    await node.flush();
    const { bid } = (await proceduresOn(db).builders.block({ block_id: "42" })).data;
    expect(bid.payment).toEqual({ status: "dropped", reason: "proposer_slashed", paid_slot: null });
  });
});

test("a child waits for its parent's envelope, a wrong envelope is refused, and restarts, lost files and late ones change nothing", async () => {
  const dataDir = scratchDir();
  const faultOf = (promise) => promise.catch(({ fault }) => fault);
  const changed = (change) => {
    const signed = structuredClone(at(40).envelope);
    change(signed);
    return toEnvelopeInput(signed);
  };
  const databaseUrl = await runPipeline(
    chain.genesis,
    async (node) => {
      await importAll(node, between(0, 40));
      expect(await faultOf(node.importEnvelope(changed(() => {})))).toMatchObject({ code: "unknown_block" });
      await node.importBlock(inputOf(at(40)));
      expect(await faultOf(node.importBlock(inputOf(at(41))))).toMatchObject({ code: "unknown_parent_payload" });
      for (const [change, fault] of [
        [({ message }) => message.payload.gasUsed++, { code: "bad_signature" }],
        [({ signature }) => signature.fill(7), { code: "bad_signature" }],
        [({ message }) => message.payload.blockHash.fill(7), { code: "mismatch", field: "block hash" }],
        [({ message }) => message.payload.timestamp++, { code: "mismatch", field: "timestamp" }],
        [({ message }) => message.payload.withdrawals.pop(), { code: "mismatch", field: "withdrawals" }],
      ]) {
        expect(await faultOf(node.importEnvelope(changed(change)))).toEqual(fault);
      }
      expect(node.chain.headPayload()).toBe("empty");
      await node.importEnvelope(changed(() => {}));
    },
    { dataDir },
  );
  await runPipeline(chain.genesis, (node) => expect(node.chain.headPayload()).toBe("full"), { dataDir, databaseUrl });
  // A power cut can take a block's file and leave its envelope's.
  rmSync(join(dataDir, "node", "blocks", `40-${blockRoot(at(40))}.ssz_snappy`));
  await runPipeline(
    chain.genesis,
    async (node) => {
      await importAll(node, [at(40)]);
      expect(node.chain.headPayload()).toBe("full");
      const blocks = between(41, Infinity).map((each) =>
        each.post.slot === LATE ? { ...each, envelope: null } : each,
      );
      await importAll(node, blocks.slice(0, 10));
      await node.flush();
      await node.importEnvelope(toEnvelopeInput(at(LATE).envelope));
      await importAll(node, blocks.slice(10));
    },
    { dataDir, databaseUrl },
  );
  expect(await dumpIndex(databaseUrl)).toEqual(await dumpIndex(url));
});

test("a Gloas state that is past its block starts an index with its builders", async () => {
  const start = processSlots(chain.stateAt(46), 48);
  await runPipeline(start, async (node, db) => {
    await importAll(node, between(48, 51));
    await node.flush();
    const { data } = await proceduresOn(db).builders.list({});
    const builders = chain.stateAt(50).builders.getAllReadonlyValues();
    expect(data.map(({ balance }) => Number(balance))).toEqual(builders.map(({ balance }) => balance));
    expect(data.map(({ status }) => status)).toEqual(["active", "exited", "active"]);
  });
});

browserTest("the pages show builders, bids and payments, and are accessible", async () => {
  await using explorer = await serveExplorer(url);
  const tab = await openBrowser(explorer.url);
  try {
    for (const [path, texts] of [
      ["/builders", ["It is not validator income", "Pending"]],
      ["/builders/2?list=requests", ["Ignored", "Accepted"]],
      [`/slots/${LATE}`, ["Not built on", "enough attesters saw the block", toHex(bidAt(LATE).blockHash)]],
    ]) {
      await tab.page.goto(path);
      for (const text of texts) await tab.page.locator("main").getByText(text).first().waitFor();
      await expectAccessible(tab);
    }
    expect(tab.problems).toEqual([]);
  } finally {
    await tab.close();
  }
  const statusOf = async (path) => (await explorer.get(`/api/v1/${path}`)).status;
  const paths = ["builders/9", "builders/x", "builders?cursor=2147483647", "blocks/3/bid", "bids?builder=9"];
  expect(await Promise.all(paths.map(statusOf))).toEqual([404, 400, 200, 404, 200]);
});
