import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { writeChainFolder } from "../../node/devnet/chain-folder.ts";
import { demoOptions } from "../../node/devnet/demo.ts";
import { blockRoot, generate } from "../../node/devnet/test-support.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { newStorage } from "../support/database.ts";
import { startEngine } from "../support/engine.ts";
import { orphanRoots } from "../support/index.ts";
import { scratchDir } from "../support/scratch.ts";
import { expectRefusal, slotwatch, startServer, waitFor } from "../support/slotwatch.ts";

const { blocks } = generate(demoOptions(0), 118);
const at = (slot) => blocks.find(({ post }) => post.slot === slot);
const hashAt = (slot) => toHex(at(slot).block.message.body.executionPayload.blockHash);
const folder = scratchDir();
beforeAll(() => writeChainFolder(folder, demoOptions(0), 118));

const reaches = (server, slot) =>
  waitFor(`the head at slot ${slot}`, async () => (await server.status()).head_slot === slot);
const notices = (server, text) => waitFor(`"${text}"`, async () => (await server.status()).notice?.includes(text));
const isOptimistic = async (server, slot) =>
  (await (await fetch(`${server.url}/eth/v1/beacon/headers/${slot}`)).json()).execution_optimistic;

test("every payload goes to the engine by its fork's method, and an invalid one ends an import by name", async () => {
  using engine = await startEngine({ invalid: new Set([hashAt(118)]) });
  const args = ["import", folder, ...engine.flags, ...(await newStorage()).flags];
  await expectRefusal(
    args,
    /118\.ssz: .* the payload of slot 118, which the execution engine holds invalid \(bad state root\)/,
  );
  engine.invalid.clear();
  await slotwatch(args);

  expect(engine.calls.filter(({ isWellFormed }) => !isWellFormed)).toEqual([]);
  const sent = new Map(engine.calls.map((call) => [call.params[0].blockHash, call]));
  const merged = blocks.filter(({ block }) => block.message.body.executionPayload?.timestamp > 0);
  expect(merged.length).toBeGreaterThan(60);
  for (const {
    block: { message },
  } of merged) {
    const { method, params } = sent.get(hashAt(message.slot));
    expect(method).toBe(`engine_newPayloadV${[40, 48, 64, 80].filter((forkSlot) => forkSlot <= message.slot).length}`);
    if (message.slot >= 64)
      expect([params[1].length, params[2]]).toEqual([
        message.body.blobKzgCommitments.length,
        toHex(message.parentRoot),
      ]);
  }
  expect([82, 83, 84, 86].map((slot) => sent.get(hashAt(slot)).params[3].map((item) => item.slice(0, 4)))).toEqual([
    ["0x00"],
    [],
    ["0x01"],
    ["0x02"],
  ]);
  expect(engine.calls.at(-1)).toMatchObject({
    method: "engine_forkchoiceUpdatedV3",
    params: [{ headBlockHash: hashAt(118), safeBlockHash: hashAt(104), finalizedBlockHash: hashAt(96) }, null],
  });
});

test("following is optimistic while the engine syncs, pauses while it is offline, and drops what it finds invalid", async () => {
  using engine = await startEngine({ syncing: true, forkchoiceError: -38006 });
  await using beacon = await startBeaconServer(folder, { slot: 105 });
  const { databaseUrl, flags } = await newStorage();
  await using server = await startServer(["--beacon-api", beacon.url, ...engine.flags, ...flags]);
  await reaches(server, 105);
  expect(await isOptimistic(server, 105)).toBe(true);
  await waitFor("a refused head", () => engine.calls.some(({ method }) => method.includes("forkchoice")));
  Object.assign(engine, { syncing: false, forkchoiceError: null });
  await waitFor("the head to be validated", async () => !(await isOptimistic(server, 105)));
  expect(await isOptimistic(server, 100)).toBe(false);

  for (const [outage, slot] of [
    ["offline", 106],
    ["refusesJwt", 108],
  ]) {
    engine[outage] = true;
    beacon.reveal(slot + 1);
    await notices(server, "The execution engine is offline");
    expect((await server.status()).head_slot).toBe(slot - 1);
    engine[outage] = false;
    await reaches(server, slot + 1);
  }
  expect(server.output.stdout.match(/engine is (offline|online again)|refuses the JWT/g)).toEqual([
    ...["engine is offline", "engine is online again"],
    ...["engine is offline", "refuses the JWT", "engine is online again"],
  ]);

  engine.syncing = true;
  beacon.reveal(111);
  await reaches(server, 111);
  expect([await isOptimistic(server, 109), await isOptimistic(server, 110)]).toEqual([false, true]);
  Object.assign(engine, { syncing: false, invalid: new Set([hashAt(110)]) });
  await reaches(server, 109);
  beacon.reveal(113);
  await notices(server, "Sync is stuck: the chain builds on the payload of slot 110");
  expect(await orphanRoots(databaseUrl)).toEqual(new Set([blockRoot(at(110)), blockRoot(at(111))]));
  expect((await server.status()).head_slot).toBe(109);
});

test("the engine's flags come together, and a bad secret is refused without being printed", async () => {
  const secret = join(scratchDir(), "jwt.hex");
  writeFileSync(secret, "hunter2");
  const args = ["import", folder, "--execution-endpoint", "http://127.0.0.1:1"];
  await expectRefusal(args, /--execution-endpoint needs --execution-jwt/);
  const { stderr } = await expectRefusal(
    [...args, "--execution-jwt", secret],
    /jwt\.hex: a JWT secret is 32 bytes in hex/,
  );
  expect(stderr).not.toContain("hunter2");
});
