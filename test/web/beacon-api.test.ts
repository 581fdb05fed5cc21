import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { referenceDatabase } from "../support/database.ts";
import { expected } from "../support/reference.ts";
import { type Explorer, expectedSlot, serveExplorer } from "./explorer.ts";

const HEADERS = "/eth/v1/beacon/headers";
const REWARDS = "/eth/v1/beacon/rewards";
const DUTIES = "/eth/v1/validator/duties/proposer";
const balancesAt = (state: string | number) => `/eth/v1/beacon/states/${state}/validator_balances`;

const UNKNOWN_ROOT = `0x${"ab".repeat(32)}`;
const UNKNOWN_KEY = `0x${"ab".repeat(48)}`;
const MAX_UINT64 = "18446744073709551615";

let explorer: Explorer;
let keyOf7: string;

beforeAll(async () => {
  explorer = await serveExplorer(await referenceDatabase());
  keyOf7 = (await explorer.get("/api/v1/validators/7")).body.data.pubkey;
});
afterAll(() => explorer?.stop());

describe("ids", () => {
  test.each([
    ["head", 659],
    ["finalized", 640],
    ["justified", 648],
    ["genesis", 0],
  ])("%s names the block and the state of slot %i", async (name, slot) => {
    const { body } = await explorer.get(`${HEADERS}/${name}`);
    expect(body.data.header.message.slot).toBe(String(slot));
    expect(await explorer.get(balancesAt(name))).toEqual(await explorer.get(balancesAt(slot)));
  });

  test("a root names its block and a state root its state, in either letter case", async () => {
    const { root, state_root } = expectedSlot(500);
    const header = await explorer.get(`${HEADERS}/0x${root.slice(2).toUpperCase()}`);
    expect(header.body.data).toMatchObject({ root, canonical: true, header: { message: { slot: "500", state_root } } });
    const balances = await explorer.get(balancesAt(state_root));
    expect(balances).toEqual({ ...(await explorer.get(balancesAt(500))), status: 200 });
  });

  test("a missed slot has a state but no block", async () => {
    expect((await explorer.get(`${HEADERS}/304`)).body).toEqual({ code: 404, message: "Slot 304 was missed" });
    expect((await explorer.get(balancesAt(304))).status).toBe(200);
  });

  test("a slot past the head is not indexed, rather than missed", async () => {
    expect((await explorer.get(`${HEADERS}/660`)).body).toEqual({ code: 404, message: "Slot 660 is not indexed" });
  });
});

describe("flags", () => {
  test.each([
    [640, { finalized: true, execution_optimistic: false }],
    [641, { finalized: false, execution_optimistic: true }],
  ])("slot %i has %j", async (slot, flags) => {
    expect((await explorer.get(`${HEADERS}/${slot}`)).body).toMatchObject(flags);
    expect((await explorer.get(`${REWARDS}/blocks/${slot}`)).body).toMatchObject(flags);
    expect((await explorer.post(`${REWARDS}/sync_committee/${slot}`)).body).toMatchObject(flags);
    expect((await explorer.get(balancesAt(slot))).body).toMatchObject(flags);
  });

  test("attestation rewards are final once the transition that paid them is", async () => {
    expect((await explorer.post(`${REWARDS}/attestations/78`)).body.finalized).toBe(true);
    expect((await explorer.post(`${REWARDS}/attestations/79`)).body.finalized).toBe(false);
  });

  test("an orphan is never finalized", async () => {
    const { body } = await explorer.get(`${HEADERS}/${expected("orphans").at(-1).root}`);
    expect(body).toMatchObject({ finalized: false, execution_optimistic: true, data: { canonical: false } });
  });

  test("duties depend on the last block before their epoch", async () => {
    // All of epoch 38 was missed.
    expect((await explorer.get(`${DUTIES}/39`)).body.dependent_root).toBe(expectedSlot(303).root);
    expect((await explorer.get(`${DUTIES}/0`)).body.dependent_root).toBe(expectedSlot(1).parent_root);
  });
});

describe("validator filters", () => {
  test("balances take indices and keys, and leave out those that name no one", async () => {
    const { balances } = expected("head");
    const data = [3, 7].map((index) => ({ index: String(index), balance: String(balances[index]) }));
    const ids = [keyOf7, "3", "7", "140", MAX_UINT64, UNKNOWN_KEY];
    for (const reply of [
      await explorer.get(`${balancesAt("head")}?id=${ids.join("&id=")}`),
      await explorer.get(`${balancesAt("head")}?id=${ids.join(",")}`),
      await explorer.post(balancesAt("head"), ids),
    ]) {
      expect(reply.body.data).toEqual(data);
    }
  });

  test("no ids mean everyone, but unknown ids mean no one", async () => {
    expect((await explorer.post(balancesAt("head"))).body.data).toHaveLength(140);
    expect((await explorer.post(balancesAt("genesis"), [])).body.data).toHaveLength(128);
    expect((await explorer.post(balancesAt("head"), [UNKNOWN_KEY])).body.data).toEqual([]);
    expect((await explorer.post(`${REWARDS}/attestations/50`, [UNKNOWN_KEY])).body.data.total_rewards).toEqual([]);
  });

  test("attestation rewards have an inclusion delay in phase0 only", async () => {
    const rewardsOf = async (epoch: number) =>
      (await explorer.post(`${REWARDS}/attestations/${epoch}`, [keyOf7])).body.data;
    const [phase0, altair] = [await rewardsOf(2), await rewardsOf(15)];
    expect(phase0.total_rewards).toEqual([
      expect.objectContaining({ validator_index: "7", inclusion_delay: expect.any(String) }),
    ]);
    expect(Object.keys(altair.total_rewards[0])).toEqual(["validator_index", "head", "target", "source", "inactivity"]);
    expect(altair.ideal_rewards.at(-1).effective_balance).toBe("32000000000");
  });

  test("sync rewards are those of the members asked for", async () => {
    const [[member, reward]] = Object.entries(expectedSlot(500).sync_rewards);
    const { body } = await explorer.post(`${REWARDS}/sync_committee/500`, [member, "5000"]);
    expect(body.data).toEqual([{ validator_index: member, reward: String(reward) }]);
  });
});

describe("refusals", () => {
  const askEveryRoute = (id: string) =>
    Promise.all([
      explorer.get(`${HEADERS}/${id}`),
      explorer.get(`${REWARDS}/blocks/${id}`),
      explorer.post(`${REWARDS}/sync_committee/${id}`),
      explorer.post(`${REWARDS}/attestations/${id}`),
      explorer.get(balancesAt(id)),
    ]);

  test.each([
    ...["-1", "1.5", "current", "0x12", `0x${"zz".repeat(32)}`, `${MAX_UINT64}0`, "%00", "%zz"].map((id) => [id, 400]),
    ...["660", "2147483647", "2147483648", MAX_UINT64].map((id) => [id, 404]),
  ])("every route but the duties' answers %s with %i", async (id, code) => {
    for (const reply of await askEveryRoute(id)) {
      expect(reply).toEqual({ status: code, body: { code, message: expect.any(String) } });
    }
  });

  test.each([
    ["83", 503],
    ["-1", 400],
    ["2147483648", 400],
    [MAX_UINT64, 400],
  ])("the duties of epoch %s get a %i, as the standard has no 404 for them", async (epoch, code) => {
    expect(await explorer.get(`${DUTIES}/${epoch}`)).toEqual({
      status: code,
      body: { code, message: expect.any(String) },
    });
  });

  test("SSZ is refused with the statuses on which a client goes over to JSON, also where an answer is kept", async () => {
    const SSZ = "application/octet-stream";
    const statusOf = async (headers, method = "GET") =>
      (await fetch(explorer.url + balancesAt(100), { method, headers })).status;
    for (const accept of ["*/*", `${SSZ};q=1.0, application/json;q=0.9`]) expect(await statusOf({ accept })).toBe(200);
    for (const accept of [SSZ, `${SSZ},application/json;q=0`]) expect(await statusOf({ accept })).toBe(406);
    expect(await statusOf({ "content-type": SSZ }, "POST")).toBe(415);
  });

  test.each(["{", "{}", "null", "[7]", '["seven"]', '["-1"]', '["0x12"]'])("the body %s is malformed", async (body) => {
    for (const path of [`${REWARDS}/sync_committee/head`, `${REWARDS}/attestations/50`, balancesAt("head")]) {
      expect((await explorer.post(path, body)).body.code).toBe(400);
    }
  });

  test("10,000 keys are taken, and more ids or bytes are not", async () => {
    const keys = Array.from({ length: 10_000 }, (_, index) => `0x${String(index).padStart(96, "0")}`);
    expect((await explorer.post(balancesAt("head"), keys.with(0, keyOf7))).body.data).toHaveLength(1);
    expect((await explorer.post(balancesAt("head"), [...keys, "7"])).status).toBe(400);
    expect((await explorer.post(balancesAt("head"), " ".repeat(2 ** 21 + 1))).status).toBe(413);
  });

  test("what is unknown or unpaid is not found", async () => {
    expect((await explorer.get(`${HEADERS}/${UNKNOWN_ROOT}`)).body.code).toBe(404);
    expect((await explorer.get(balancesAt(UNKNOWN_ROOT))).body.code).toBe(404);
    expect((await explorer.get(`${REWARDS}/blocks/genesis`)).body.code).toBe(404);
    expect((await explorer.post(`${REWARDS}/attestations/81`)).body.code).toBe(404);
    expect((await explorer.get("/eth/v1/node/version")).body.code).toBe(404);
    expect((await explorer.get(`${REWARDS}/attestations/50`)).body.code).toBe(405);
  });
});
