import { rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { processSlots } from "@lodestar/state-transition";
import { beforeAll, describe, expect, it } from "vitest";
import { toHex } from "../../core/bytes.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { newStorage } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { runSlotwatch, spawnSlotwatch, waitFor } from "../support/slotwatch.ts";
import { loadServedChain } from "./served-chain.ts";
import { follow, refusal, requestsTo, writeChain } from "./support.ts";

const OTHER_ROOT = `0x${"12".repeat(32)}`;
let folder: string;
let chain: Awaited<ReturnType<typeof loadServedChain>>;

beforeAll(async () => {
  folder = await writeChain(90, { scenario: { missedSlots: [24] } });
  chain = await loadServedChain(folder);
});

const blockAt = (slot) => chain.blocks.findLast((block) => block.slot <= slot);
const stateAt = (slot) => processSlots(chain.stateAfter(blockAt(slot)), slot);

function saved(name, bytes) {
  const path = join(scratchDir(), name);
  writeFileSync(path, bytes);
  return path;
}

const stateFlag = (slot) => ["--checkpoint-state", saved("state.ssz", stateAt(slot).serialize())];
const blockFlag = (slot) => ["--checkpoint-block", saved("block.ssz", blockAt(slot).ssz)];

it("waits for the beacon node, and then starts from its config and finalized state", async () => {
  await using server = await startBeaconServer(folder, { slot: 42, faults: { error: { status: 503 } } });
  const { flags } = await newStorage();
  const starting = follow([...flags, "--beacon-api", server.url]);
  await waitFor("a second attempt", () => requestsTo(server, /genesis/).length > 1);
  server.faults.error = undefined;
  await using slotwatch = await starting;
  await slotwatch.reaches(server.head);

  expect(slotwatch.lines(/waiting for a beacon node/)).toHaveLength(1);
  const roots = `block root ${blockAt(24).root}, state root ${toHex(stateAt(24).hashTreeRoot())}`;
  expect(slotwatch.output.stdout).toContain(`the starting state is at slot 24: ${roots}`);
  expect((await slotwatch.status()).network.name).toBe("devnet");
  expect(requestsTo(server, /states/)).toHaveLength(1);
});

it("starts from a provider that is busy at first and serves nothing but the state", async () => {
  await using server = await startBeaconServer(folder, { slot: 44 });
  await using provider = await startBeaconServer(folder, { slot: 34, faults: { error: { status: 503 } } });
  const wss = ["--wss-checkpoint", `${blockAt(8).root}:1`];
  const starting = follow([
    ...(await newStorage()).flags,
    "--beacon-api",
    server.url,
    "--checkpoint-sync-url",
    provider.url,
    ...wss,
  ]);
  await waitFor("a first attempt", () => provider.requests.length);
  provider.faults.error = { status: 404, path: /^(?!.*states\/finalized)/ };
  await using slotwatch = await starting;
  await slotwatch.reaches(server.head);

  expect(slotwatch.lines(/starting state is at slot 16|matches --wss-checkpoint at epoch 1/)).toHaveLength(2);
  expect(requestsTo(server, /states/)).toEqual([]);
});

it("starts from files, and restarts without them while the beacon node is down", async () => {
  await using server = await startBeaconServer(folder, { slot: 85 });
  const { flags } = await newStorage();
  const files = [...stateFlag(8), ...blockFlag(8)];
  const args = [...flags, "--beacon-api", server.url, ...files];
  {
    await using slotwatch = await follow([...args, "--wss-checkpoint", `${blockAt(24).root}:3`]);
    await slotwatch.reaches(server.head);
    expect(slotwatch.lines(/once epoch 3 is final|matches --wss-checkpoint/)).toHaveLength(2);
  }
  for (const path of [files[1], files[3]]) rmSync(path);
  await server.stop();
  {
    // The head state no longer has epoch 2's root, so this comparison is with the index.
    await using slotwatch = await follow([...args, "--wss-checkpoint", `${blockAt(16).root}:2`]);
    expect((await slotwatch.status()).head_slot).toBe(85);
    await slotwatch.says(/matches --wss-checkpoint at epoch 2/);
    await server.restart();
    await slotwatch.reaches(server.reveal());
  }

  expect(await runSlotwatch(["node", ...args, "--wss-checkpoint", `${OTHER_ROOT}:7`])).toMatchObject(
    refusal(/--wss-checkpoint does not match: at epoch 7/),
  );
  expect(await runSlotwatch(["node", ...args, "--testnet-dir", await writeChain(0, { seed: 12 })])).toMatchObject(
    refusal(/was made for another chain than .*config.yaml/),
  );
  expect(requestsTo(server, /states/)).toEqual([]);
});

it("with an index, serves it and shows why the beacon node cannot be used, even with no state to resume from", async () => {
  await using server = await startBeaconServer(folder, { slot: 40 });
  const { flags } = await newStorage();
  const args = [...flags, "--beacon-api", server.url];
  const shows = (slotwatch, pattern) =>
    waitFor(`a notice like ${pattern}`, async () => pattern.test((await slotwatch.status()).notice));
  {
    await using slotwatch = await follow(args);
    await slotwatch.reaches(server.head);
  }
  server.faults.wrongNetwork = true;
  {
    await using slotwatch = await follow(args);
    await shows(slotwatch, /the beacon node is on another chain/);
    expect(await slotwatch.status()).toMatchObject({ head_slot: 40, notices: [{ topic: "source" }] });
    server.faults.wrongNetwork = false;
    await shows(slotwatch, /^null$/);
  }
  await server.stop();
  await using slotwatch = await follow([...args, "--data-dir", scratchDir()]);
  await shows(slotwatch, /the beacon node .*cannot be reached/);
  expect((await slotwatch.status()).head_slot).toBe(40);
  await server.restart();
  await slotwatch.reaches(server.reveal(50));
  await shows(slotwatch, /^null$/);
});

it("can be stopped while it waits for a beacon node", async () => {
  await using server = await startBeaconServer(folder);
  await server.stop();
  await using slotwatch = spawnSlotwatch(["node", ...(await newStorage()).flags, "--beacon-api", server.url]);
  await waitFor("it to wait", () => /waiting for a beacon node: .* cannot be reached/.test(slotwatch.output.stdout));
  expect(await slotwatch.stop()).toMatchObject({ code: 0, stderr: "" });
});

describe("refuses, in one line,", () => {
  let storage: Awaited<ReturnType<typeof newStorage>>;
  // Shared, which also shows that a refusal leaves nothing behind to trip the next start.
  beforeAll(async () => {
    storage = await newStorage();
  });

  const foreignState = async () => ["--checkpoint-state", join(await writeChain(0, { seed: 12 }), "genesis.ssz")];
  it.each([
    [
      "another network's node",
      {},
      () => ["--network", "gnosis"],
      /--beacon-api \S+ is on another chain than --network gnosis/,
    ],
    [
      "a node of another genesis",
      { wrongNetwork: true },
      () => ["--testnet-dir", folder],
      /is on another chain than .*config.yaml/,
    ],
    ["wrong credentials", { credentials: { basic: "a:b" } }, () => [], /--beacon-api \S+ answers 401/],
    [
      "a node that serves no state",
      { error: { status: 404, path: /states/ } },
      () => [],
      /no finalized state .* --checkpoint-sync-url/,
    ],
    [
      "a provider that has no state",
      { error: { status: 404, path: /states/ } },
      (url) => ["--checkpoint-sync-url", url],
      /--checkpoint-sync-url .* answers 404/,
    ],
    [
      "a provider's forged block",
      { badBlock: 72 },
      (url) => ["--checkpoint-sync-url", url],
      /do not go together: .* bad proposer signature/,
    ],
    ["another network's state", {}, foreignState, /genesis.ssz: this is another network's state/],
    [
      "a block that is not the state's",
      {},
      () => [...stateFlag(16), ...blockFlag(15)],
      /--checkpoint-block \S+block.ssz does not go with/,
    ],
    [
      "a state that is cut off",
      {},
      () => ["--checkpoint-state", saved("cut.ssz", stateAt(16).serialize().slice(0, 999))],
      /cut.ssz: cannot decode/,
    ],
    [
      "a state that is not the trusted one",
      {},
      () => ["--wss-checkpoint", `${OTHER_ROOT}:9`],
      /--wss-checkpoint does not match/,
    ],
    [
      "a trusted checkpoint that is too old",
      {},
      () => ["--wss-checkpoint", `${blockAt(0).root}:0`],
      /--wss-checkpoint is too old/,
    ],
  ])("%s", async (_, faults, flags, message) => {
    await using server = await startBeaconServer(folder, { faults });
    const args = ["node", ...storage.flags, "--beacon-api", server.url, ...(await flags(server.url))];
    expect(await runSlotwatch(args)).toMatchObject(refusal(message));
  });
});
