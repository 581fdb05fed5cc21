import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { clientOf } from "../../core/chain/clients.ts";
import { emptyDatabase, referenceDatabase } from "../support/database.ts";
import { expected } from "../support/reference.ts";
import { type Explorer, expectedSlot, serveExplorer } from "./explorer.ts";

let explorer: Explorer;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
});
afterAll(() => explorer?.stop());

const slots = expected("blocks");
const blocks = slots.filter(({ root }) => root);
const epochs = Array.from({ length: 81 }, (_, epoch) => expected(`epochs/${epoch}`));
const read = async (path: string) => (await explorer.get(`/v1/${path}`)).body;
const textOf = ({ graffiti }) => Buffer.from(graffiti.slice(2), "hex").toString().replace(/\p{C}/gu, "");
const latestBlockOf = (validator, slot) =>
  blocks.findLast((block) => block.proposer === validator && block.slot <= slot);
const tally = (keys) =>
  Object.fromEntries(
    Map.groupBy(keys, (key) => key)
      .entries()
      .map(([key, all]) => [key, all.length]),
  );
const missed = (vote, epoch) =>
  epochs[epoch].duties
    .filter((duty) => !duty[vote] && !epochs[epoch].slashed.includes(duty.validator_index))
    .map((duty) => duty.validator_index);

describe("slots and blocks", () => {
  test("a range of slots is newest first, and a skipped one repeats the root before it", async () => {
    const all = await read("slots?start_slot=1&end_slot=18446744073709551615");
    expect(all.toReversed()).toEqual(
      slots.map(({ slot, root }) => ({
        slot: `${slot}`,
        root: blocks.findLast((block) => block.slot <= slot)?.root ?? blocks[0].parent_root,
        skipped: !root,
        beacon_block: root,
      })),
    );
    expect([await read("slots/highest"), await read("slots/308")]).toEqual([all[0], all[659 - 308]]);
    expect(await read("slots/lowest")).toMatchObject({ slot: "0", root: blocks[0].parent_root });
  });

  test("blocks count transactions and withdrawals in every fork that has them", async () => {
    const all = (await read("blocks?start_slot=1&end_slot=659")).toReversed();
    const withdrawals = tally(expected("movements").flatMap(({ slot, kind }) => (kind === "withdrawal" ? slot : [])));
    expect(all).toEqual(
      blocks.map(({ slot, root, parent_root }) => ({
        slot: `${slot}`,
        root,
        parent_root,
        attestation_count: expect.any(Number),
        transaction_count: slot < 19 * 8 ? null : expect.any(Number),
        withdrawal_count: slot < 25 * 8 ? null : (withdrawals[slot] ?? 0),
      })),
    );
    expect(all.reduce((sum, block) => sum + block.transaction_count, 0)).toBe(431);
    const head = all.at(-1);
    for (const path of [
      "blocks/highest",
      "blocks/659",
      `blocks/${head.root}`,
      "slots/659/block",
      `slots/${head.root}/block`,
    ]) {
      expect(await read(path)).toEqual(head);
    }
    expect(await read("blocks/lowest")).toMatchObject({ slot: "0", attestation_count: 0 });
  });

  test("neighbours by root cross a skip, and by slot do not", async () => {
    const [before, after] = [expectedSlot(179), expectedSlot(181)];
    expect(await read(`blocks/${after.root}/previous`)).toMatchObject({ root: before.root });
    expect(await read(`blocks/${before.root}/next`)).toMatchObject({ root: after.root });
    expect([await read("blocks/181/previous"), await read("blocks/179/next")]).toEqual([null, null]);
    expect([await read("blocks/180/previous"), await read("blocks/180/next")]).toMatchObject([
      { slot: "179" },
      { slot: "181" },
    ]);
  });

  test.each([129, 145, 349, 425, 505, 518])(
    "block %i has its proposer, graffiti as text, and the spec's rewards",
    async (slot) => {
      const block = expectedSlot(slot);
      const { attestations, sync_aggregate } = block.rewards;
      expect(await read(`blocks/${slot}/proposer`)).toEqual({
        slot: `${slot}`,
        proposer_index: block.proposer,
        graffiti: textOf(block),
      });
      expect(await read(`blocks/${block.root}/rewards`)).toEqual({
        slot: `${slot}`,
        total: attestations + sync_aggregate,
        attestation_reward: attestations,
        sync_committee_reward: sync_aggregate,
      });
    },
  );

  test("every block's packing follows from when the spec saw each vote included", async () => {
    const duties = epochs.flatMap((epoch) => epoch.duties);
    for (const [position, { slot }] of blocks.entries()) {
      if (slot < 8 || slot > 81 * 8) continue;
      const waiting = duties.filter((duty) => duty.slot < slot && (duty.inclusion_slot ?? slot) >= slot);
      expect(await read(`blocks/${slot}/packing`)).toEqual({
        slot: `${slot}`,
        available: waiting.filter((duty) => duty.slot >= slot - 8).length,
        included: waiting.filter((duty) => duty.inclusion_slot === slot).length,
        prior_skip_slots: slot - blocks[position - 1].slot - 1,
      });
    }
  });

  test("an orphan's packing, in the REST API, is that of its own branch", async () => {
    const packings = [];
    for (const { root } of expected("orphans").slice(1))
      packings.push((await explorer.get(`/api/v1/blocks/${root}/packing`)).body.data);
    expect(packings.slice(1)).toMatchObject([{ prior_skip_slots: 0 }, { prior_skip_slots: 0 }]);
    const dueBefore = (slot) =>
      epochs.flatMap(({ duties }) => duties).filter((duty) => duty.slot >= slot - 8 && duty.slot < slot);
    const openOnCanonical = dueBefore(449).filter((duty) => (duty.inclusion_slot ?? 449) >= 449).length;
    expect(packings[2].available).toBeLessThan(openOnCanonical);
  });
});

describe("validators", () => {
  test("one is found by index or key, and all in one list", async () => {
    const all = await read("validators/all");
    expect(all.map(({ index }) => index)).toEqual([...expected("head").balances.keys()]);
    expect(all[0]).toEqual({
      index: 0,
      public_key: expect.stringMatching(/^0x[0-9a-f]{96}$/),
      status: expect.any(String),
      activation_epoch: 0,
      exit_epoch: expect.toBeOneOf([null, expect.any(Number)]),
    });
    expect(all.filter(({ status }) => status.startsWith("active")).length).toBeCloseTo(epochs[80].duties.length, -1);
    expect([await read("validators/133"), await read(`validators/${all[133].public_key}`)]).toEqual([
      all[133],
      all[133],
    ]);
  });

  test("the latest proposal has its own graffiti", async () => {
    const { proposer } = expectedSlot(129);
    const block = latestBlockOf(proposer, 659);
    expect(await read(`validators/${proposer}/latest_proposal`)).toEqual({
      [proposer]: { slot: `${block.slot}`, proposer_index: proposer, graffiti: textOf(block) },
    });
    expect(await read("validators/5000/latest_proposal")).toEqual({});
  });

  test.each([0, 7, 13, 30, 44, 80])("the votes of epoch %i are the spec's", async (epoch) => {
    const { duties, slashed } = epochs[epoch];
    const flags = ({ validator_index, source, head, target }) => ({ index: validator_index, source, head, target });
    const imperfect = duties.filter(
      (duty) => !(duty.source && duty.target && duty.head) && !slashed.includes(duty.validator_index),
    );
    expect(await read(`validators/all/attestation/${epoch}`)).toEqual(
      imperfect.map((duty) => ({ epoch_start_slot: `${epoch * 8}`, ...flags(duty) })),
    );
    for (const duty of [
      duties[0],
      imperfect[0],
      ...duties.filter((each) => slashed.includes(each.validator_index)),
    ].filter(Boolean)) {
      expect(await read(`validators/${duty.validator_index}/attestation/${epoch}`)).toEqual({
        epoch: `${epoch}`,
        ...flags(duty),
      });
    }
    for (const vote of ["source", "Target", "HEAD"]) {
      expect(await read(`validators/missed/${vote}/${epoch}`)).toEqual(missed(vote.toLowerCase(), epoch));
    }
    const proposals = missed("head", epoch).flatMap((validator) => latestBlockOf(validator, 659) ?? []);
    expect(await read(`validators/missed/head/${epoch}/graffiti`)).toEqual(tally(proposals.map(textOf)));
  });
});

describe("clients", () => {
  const LABELS = ["Lighthouse", "Lodestar", "Nimbus", "Prysm", "Teku", "Unknown"];
  const labelOf = (block) =>
    LABELS.find((label) => block && label.toLowerCase() === clientOf(textOf(block))) ?? "Unknown";
  const labelsAt = (validators, slot) => tally(validators.map((validator) => labelOf(latestBlockOf(validator, slot))));
  const activatedBy = async (epoch) =>
    (await read("validators/all")).filter((v) => (v.activation_epoch ?? Infinity) <= epoch).map(({ index }) => index);
  const percentOf = (counts, whole) =>
    Object.fromEntries(
      Object.entries(counts).map(([label, count]) => [label, expect.closeTo((100 * count) / whole(label), 9)]),
    );

  test("a validator's is the one that its latest block names", async () => {
    const validators = await activatedBy(82);
    const counts = { ...Object.fromEntries(LABELS.map((label) => [label, 0])), ...labelsAt(validators, 659) };
    expect(counts.Unknown).toBeLessThan(validators.length);
    expect(await read("clients")).toEqual(counts);
    expect(await read("clients/percentages")).toEqual(percentOf(counts, () => validators.length));
    const named = blocks.find((block) => labelOf(block) !== "Unknown");
    expect(await read(`blocks/${named.slot}/blockprint`)).toEqual({
      slot: `${named.slot}`,
      best_guess: labelOf(named),
    });
  });

  test.each([30, 70])("misses in epoch %i go to the clients of that time", async (epoch) => {
    const [misses, population] = [missed("head", epoch), await activatedBy(epoch)].map((some) =>
      labelsAt(some, epoch * 8),
    );
    const path = `clients/missed/head/${epoch}`;
    expect(await read(path)).toEqual(misses);
    expect(await read(`${path}/percentages`)).toEqual(percentOf(misses, (label) => population[label]));
    expect(await read(`${path}/percentages/relative`)).toEqual(percentOf(misses, () => missed("head", epoch).length));
  });
});

const [ORPHAN, NO_KEY] = [expected("orphans")[0].root, `0x${"ab".repeat(48)}`];

test.each([
  ...[
    "slots/660",
    "slots/4294967296",
    "blocks/180",
    `blocks/${ORPHAN}`,
    `blocks/${ORPHAN}/next`,
    "blocks/180/proposer",
  ],
  ...["blocks/0/rewards", "blocks/7/packing", "validators/-1", `validators/${NO_KEY}`],
  ...["validators/1/attestation/81", "validators/139/attestation/3", "validators/1/attestation/99999999999"],
])("%s is null", async (path) => expect(await explorer.get(`/v1/${path}`)).toEqual({ status: 200, body: null }));

test.each([
  ...[
    "slots",
    "slots?start_slot=2&end_slot=1",
    "blocks?start_slot=1&end_slot=x",
    "slots/-1",
    "blocks/head",
    "blocks/0x12",
  ],
  ...["validators/2147483648", "validators/0x12", "validators/missed/sync/3", "clients/missed/head/x"],
])("%s is a bad request", async (path) => {
  expect(await explorer.get(`/v1/${path}`)).toEqual({ status: 400, body: { error: "Bad Request" } });
});

test.each([
  ...[
    "blocks/0/previous",
    `blocks/${ORPHAN}/previous`,
    `validators/${NO_KEY}/latest_proposal`,
    "validators/5000/attestation/3",
  ],
  ...[
    "validators/missed/head/81",
    "validators/all/attestation/99999999999",
    "clients/missed/head/81",
    "blocks/1/reward",
  ],
])("%s is not found", async (path) => {
  expect(await explorer.get(`/v1/${path}`)).toMatchObject({ status: 404, body: { error: "Not Found" } });
});

test("a range of too many slots is refused, and dropped votes are never shown as no misses", async () => {
  await explorer.sql("UPDATE coverage SET last_slot = 20000; UPDATE chain SET detail_from_epoch = 64");
  expect(await explorer.get("/v1/slots?start_slot=0&end_slot=10000")).toMatchObject({
    status: 400,
    body: { message: expect.stringContaining("at most 10000") },
  });
  expect((await explorer.get("/v1/validators/missed/head/62")).status).toBe(404);
  expect([await read("validators/1/attestation/62"), await read("blocks/505/packing")]).toEqual([null, null]);
});

test.each([9999, 10_001])("a registry up to index %i is streamed whole", async (last) => {
  await explorer.sql(`
    INSERT INTO validators (index, pubkey, withdrawal_credentials, effective_balance, slashed)
    SELECT n, sha384(int4send(n)), sha256(''), 0, false FROM generate_series(0, ${last}) n ON CONFLICT DO NOTHING`);
  expect((await read("validators/all")).map(({ index }) => index)).toEqual([...Array(last + 1).keys()]);
});

test("an empty index has nothing, and no fault", async () => {
  const empty = await serveExplorer(await emptyDatabase());
  try {
    const paths = ["slots/highest", "blocks?start_slot=0&end_slot=9", "clients/percentages", "clients"];
    const replies = await Promise.all(paths.map((path) => empty.get(`/v1/${path}`)));
    expect(replies.map(({ body }) => body)).toEqual([
      null,
      [],
      {},
      { error: "Not Found", message: "The chain is not indexed" },
    ]);
  } finally {
    await empty.stop();
  }
});
