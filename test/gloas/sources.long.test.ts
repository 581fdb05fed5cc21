import { cpSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { getExecutionPayloadEnvelopeSigningRoot } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import { compressSync } from "snappy";
import { beforeAll, describe, expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { LIKELY_CAUSE } from "../../node/chain/unsupported-fork-rules.ts";
import { interopKey } from "../../node/devnet/keys.ts";
import { blockRoot } from "../../node/devnet/test-support.ts";
import { toBlockInput } from "../../node/encoding/block.ts";
import { toEnvelopeInput } from "../../node/encoding/envelope.ts";
import { afterPolls, follow } from "../live/support.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { newStorage } from "../support/database.ts";
import { startEngine } from "../support/engine.ts";
import { dumpIndex } from "../support/index.ts";
import { indexBlocks } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";
import { expectRefusal, slotwatch, waitFor } from "../support/slotwatch.ts";
import { at, bidAt, chain, LAST_SLOT, LATE, WITHHELD, writeFolder } from "./chain.ts";

const fileOf = (folder, part, slot) => join(folder, part, `${String(slot).padStart(8, "0")}.ssz`);
const hashAt = (slot) => toHex(bidAt(slot).blockHash);
let folder;
let whole;

beforeAll(async () => {
  folder = await writeFolder();
  whole = await dumpIndex(await indexBlocks(chain.genesis, chain.blocks));
});

test("a folder's envelopes take any name and format, go to the engine, and are named when missing or bad", async () => {
  const copy = scratchDir();
  cpSync(folder, copy, { recursive: true });
  const path = (slot) => fileOf(copy, "envelopes", slot);
  const json = { data: ssz.gloas.SignedExecutionPayloadEnvelope.toJson(at(18).envelope) };
  writeFileSync(join(copy, "envelopes", "z.JSON"), `\ufeff${JSON.stringify(json, null, 1).replaceAll("\n", "\r\n")}`);
  writeFileSync(join(copy, "envelopes", "a b.ssz_snappy"), compressSync(readFileSync(path(20))));
  for (const slot of [18, 20]) rmSync(path(slot));
  renameSync(path(30), join(copy, "aside.ssz"));

  using engine = await startEngine({ invalid: new Set([hashAt(33)]) });
  const { databaseUrl, flags } = await newStorage();
  const args = ["import", copy, ...engine.flags, ...flags];
  await expectRefusal(args, /31\.ssz: .* builds on the payload of its parent, 0x\w+, whose envelope is missing/);
  renameSync(join(copy, "aside.ssz"), path(30));
  await expectRefusal(args, /envelopes.00000033\.ssz: .* which the execution engine holds invalid/);
  engine.invalid.clear();
  await slotwatch(args);

  const index = await dumpIndex(databaseUrl);
  expect({ ...index, head: null }).toEqual({ ...whole, head: null });
  expect(JSON.parse(index.head[0]).validated_slot).toBe(LAST_SLOT);
  expect(engine.calls.filter(({ isWellFormed }) => !isWellFormed)).toEqual([]);
  const sent = (slot) => engine.calls.find(({ params }) => params[0].blockHash === hashAt(slot));
  expect([sent(18).method, sent(19)]).toEqual(["engine_newPayloadV5", undefined]);
  expect([18, 20].map((slot) => sent(slot).params[3].map((item) => item.slice(0, 4)))).toEqual([["0x03"], ["0x04"]]);
  const { finalizedCheckpoint } = chain.stateAt(LAST_SLOT);
  const finalized = chain.blocks.find((each) => blockRoot(each) === toHex(finalizedCheckpoint.root));
  expect(engine.calls.at(-1)).toMatchObject({
    method: "engine_forkchoiceUpdatedV4",
    params: [
      { headBlockHash: hashAt(LAST_SLOT), finalizedBlockHash: toHex(bidAt(finalized.post.slot).parentBlockHash) },
      null,
    ],
  });
});

test("from a beacon node's Gloas checkpoint, late envelopes are caught up with and history is filled across the fork", async () => {
  const heldEnvelopes = new Set([44, LATE]);
  await using beacon = await startBeaconServer(folder, { slot: 44, faults: { heldEnvelopes } });
  const { databaseUrl, flags } = await newStorage();
  const history = ["--reconstruct-historic-states", "--disable-backfill-rate-limiting"];
  await using server = await follow([...flags, "--beacon-api", beacon.url, ...history]);
  const payloadAt = async (slot) =>
    (await (await fetch(`${server.url}/api/v1/blocks/${slot}/bid`)).json()).data?.bid?.payload;
  const becomes = (slot, status) =>
    waitFor(`slot ${slot} to be ${status}`, async () => (await payloadAt(slot)) === status);

  await server.says(/starting devnet from the state at slot 24/);
  await becomes(44, "awaited");
  heldEnvelopes.delete(44);
  await becomes(44, "revealed");

  // Once the head has moved on, only its event tells of an envelope.
  beacon.reveal(49);
  await becomes(LATE, "withheld");
  await waitFor("the event stream", () => beacon.openStreams);
  heldEnvelopes.delete(LATE);
  beacon.emit("execution_payload", { slot: `${LATE}`, block_root: blockRoot(at(LATE)) });
  await becomes(LATE, "skipped");

  await server.reaches(beacon.reveal());
  await becomes(LAST_SLOT, "revealed");
  await server.says(/reconstruction is complete/);
  await server.stop();
  expect(await dumpIndex(databaseUrl)).toEqual(whole);
});

/** The block with a wrong state root, as another version of the rules might give it. */
function signedBy(proposerIndex, { block }) {
  const { config } = chain.genesis;
  const { slot, parentRoot, body } = block.message;
  const message = { slot, parentRoot, body, proposerIndex, stateRoot: new Uint8Array(32) };
  const objectRoot = ssz.gloas.BeaconBlock.hashTreeRoot(message);
  const signingRoot = ssz.phase0.SigningData.hashTreeRoot({
    objectRoot,
    domain: config.getDomain(slot, new Uint8Array(4)),
  });
  return toBlockInput(config, { message, signature: interopKey(proposerIndex).sign(signingRoot).toBytes() });
}

/** Each test goes on from where the last one left the node. They change the served chain, and so come last. */
describe("following a beacon node that misbehaves", () => {
  let beacon;
  let engine;
  let server;
  const notice = async () => (await server.status()).notice;
  const serveEnvelope = (slot, envelope) => beacon.chain.envelopes.set(blockRoot(at(slot)), envelope);

  beforeAll(async () => {
    beacon = await startBeaconServer(folder, { slot: 22, faults: { badBlock: 17 } });
    serveEnvelope(WITHHELD[0], { ...toEnvelopeInput(at(18).envelope), ssz: Buffer.from("garbage") });
    engine = await startEngine({ namesLatestValid: false });
    server = await follow([
      ...(await newStorage()).flags,
      "--beacon-api",
      beacon.url,
      ...engine.flags,
      "--log-level",
      "debug",
    ]);
    return async () => {
      await server[Symbol.asyncDispose]();
      await beacon.stop();
      engine[Symbol.dispose]();
    };
  });

  test("garbage is put down to the spec's version while it lasts, and garbage for an unneeded envelope holds nothing up", async () => {
    expect(await server.says(/Importing is stuck: .* slot 17 /)).toContain(LIKELY_CAUSE);
    await waitFor("the notice", async () => (await notice())?.includes(LIKELY_CAUSE));
    beacon.faults.badBlock = undefined;
    await server.reaches(beacon.head);
    expect(await notice()).toBeNull();
  });

  test("an envelope that the engine refuses with no latest valid hash gives way to another copy", async () => {
    const { block, envelope } = at(24);
    const message = { ...envelope.message, payload: { ...envelope.message.payload, gasUsed: 1 } };
    const signingRoot = getExecutionPayloadEnvelopeSigningRoot(chain.genesis.config, message);
    const signature = interopKey(block.message.proposerIndex).sign(signingRoot).toBytes();
    serveEnvelope(24, toEnvelopeInput({ message, signature }));
    engine.invalid.add(hashAt(24));
    await server.reaches(beacon.reveal(24));
    await afterPolls(beacon, 3);
    expect(engine.calls.filter(({ params }) => params[0].blockHash === hashAt(24))).toHaveLength(1);
    beacon.reveal(25);
    await waitFor("the notice", async () => (await notice())?.includes("builds on the payload of slot 24"));

    engine.invalid.clear();
    serveEnvelope(24, toEnvelopeInput(envelope));
    await server.reaches(beacon.head);
  });

  test("at the head, a block that skips a payload is canonical at once, whether or not the envelope can be had", async () => {
    await server.reaches(beacon.reveal(LATE - 1));
    beacon.faults.error = { status: 500, path: new RegExp(`envelopes/${blockRoot(at(LATE))}`) };
    await server.reaches(beacon.reveal(LATE));
    await server.reaches(beacon.reveal(LATE + 1));
    beacon.faults.error = undefined;
    beacon.emit("execution_payload", { slot: `${LATE}`, block_root: blockRoot(at(LATE)) });
    const bid = async () => (await (await fetch(`${server.url}/api/v1/blocks/${LATE}/bid`)).json()).data.bid;
    await waitFor("the payload to be skipped", async () => (await bid()).payload === "skipped");
    expect(await server.status()).toMatchObject({ head_slot: LATE + 1 });
  });

  test("one failing block stops the import if its slot's proposer signed it, and the explorer serves on", async () => {
    const produced = at(LATE + 1);
    const { proposerIndex } = produced.block.message;
    const announce = (block) => {
      beacon.chain.byRoot.set(block.root, block);
      beacon.emit("block", { slot: `${block.slot}`, block: block.root });
    };
    announce(signedBy((proposerIndex + 1) % 48, produced));
    await server.says(/block at slot 46 breaks/);
    expect(server.lines(/Importing has stopped/)).toEqual([]);
    announce(signedBy(proposerIndex, produced));
    expect(await server.says(/Importing has stopped: .* wrong state root/)).toContain(LIKELY_CAUSE);
    await waitFor("the notice", async () => (await notice())?.includes("Importing has stopped"));
    expect(await server.stop()).toMatchObject({ code: 0, stderr: "" });
  });
});
