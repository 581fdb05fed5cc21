import { cpSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { ssz } from "@lodestar/types";
import { compressSync } from "snappy";
import { beforeAll, expect, test } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { interopKey } from "../../node/devnet/keys.ts";
import { blockRoot } from "../../node/devnet/test-support.ts";
import { toBlockInput } from "../../node/encoding/block.ts";
import { follow, newStorage } from "../live/support.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { startEngine } from "../support/engine.ts";
import { dumpIndex } from "../support/index.ts";
import { indexBlocks } from "../support/pipeline.ts";
import { scratchDir } from "../support/scratch.ts";
import { expectRefusal, slotwatch, waitFor } from "../support/slotwatch.ts";
import { at, bidAt, chain, LAST_SLOT, LATE, writeFolder } from "./chain.ts";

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

/** The block at slot 21 with a wrong state root, as another version of the rules might give it. */
function signedBy(proposerIndex) {
  const { config } = chain.genesis;
  const { slot, parentRoot, body } = at(21).block.message;
  const message = { slot, parentRoot, body, proposerIndex, stateRoot: new Uint8Array(32) };
  const objectRoot = ssz.gloas.BeaconBlock.hashTreeRoot(message);
  const signingRoot = ssz.phase0.SigningData.hashTreeRoot({
    objectRoot,
    domain: config.getDomain(slot, new Uint8Array(4)),
  });
  return toBlockInput(config, { message, signature: interopKey(proposerIndex).sign(signingRoot).toBytes() });
}

test("a beacon node stops the import with one failing block, if its slot's proposer signed it", async () => {
  const proposer = at(21).block.message.proposerIndex;
  await using beacon = await startBeaconServer(folder, { slot: 20 });
  await using server = await follow([...(await newStorage()).flags, "--beacon-api", beacon.url]);
  await server.reaches(beacon.head);
  const announce = (block) => {
    beacon.chain.byRoot.set(block.root, block);
    beacon.emit("block", { slot: `${block.slot}`, block: block.root });
  };
  await waitFor("the event stream", () => beacon.openStreams);
  await server.reaches(beacon.reveal(21));
  announce(signedBy((proposer + 1) % 48));
  await server.says(/served an invalid block: the block at slot 21 breaks/);
  expect(server.lines(/Importing has stopped/)).toEqual([]);
  announce(signedBy(proposer));
  await server.says(/Importing has stopped: .* wrong state root.* spec v1\.7\.0-alpha\.13/);
  await waitFor("the notice", async () => (await server.status()).notice?.includes("v1.7.0-alpha.13"));
  expect(await server.stop()).toMatchObject({ code: 0, stderr: "" });
});

test("a beacon node whose Gloas blocks keep failing stops the import by the spec's version, and the explorer serves on", async () => {
  await using beacon = await startBeaconServer(folder, { slot: 24, faults: { badBlock: 21 } });
  const { flags } = await newStorage();
  await using server = await follow([...flags, "--beacon-api", beacon.url]);
  await server.says(/Importing has stopped: .* slot 21 .* likely cause .* spec v1\.7\.0-alpha\.13/);
  await server.reaches({ root: blockRoot(at(20)), slot: 20 });
  await waitFor("the notice", async () => (await server.status()).notice?.includes("v1.7.0-alpha.13"));
  expect(await server.stop()).toMatchObject({ code: 0, stderr: "" });
});
