import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { multiaddr } from "@multiformats/multiaddr";
import { expect, onTestFailed, test } from "vitest";
import { stringify } from "yaml";
import { startLodestar } from "../../bench/lodestar.ts";
import { mayDial } from "../../node/sources/p2p/transport/addresses.ts";
import { follow } from "../live/support.ts";
import { newStorage } from "../support/database.ts";
import { scratchDir } from "../support/scratch.ts";
import { waitFor } from "../support/slotwatch.ts";
import { installLodestar } from "./install-lodestar.ts";

const { INTEROP_PEER, INTEROP_TESTNET_DIR, INTEROP_LODESTAR } = process.env;
const POLLING = { intervalMs: 500 };

/** The registry's Lodestar goes up to Bellatrix. A current one proposes from Electra on, and its mock engine makes blobs. */
const DEVNETS = {
  old: { params: { SECONDS_PER_SLOT: 2, ALTAIR_FORK_EPOCH: 1, BELLATRIX_FORK_EPOCH: 2 }, flags: [] },
  current: {
    params: {
      ...{ SECONDS_PER_SLOT: 4, SLOT_DURATION_MS: 4000, ELECTRA_FORK_EPOCH: 0, FULU_FORK_EPOCH: 1 },
      ...{ ALTAIR_FORK_EPOCH: 0, BELLATRIX_FORK_EPOCH: 0, CAPELLA_FORK_EPOCH: 0, DENEB_FORK_EPOCH: 0 },
      BLOB_SCHEDULE: [{ EPOCH: 4, MAX_BLOBS_PER_BLOCK: 12 }],
    },
    flags: ["--supernode"],
  },
};

async function joinNetwork(testnetDir, peer, flags = []) {
  const args = ["--testnet-dir", testnetDir, "--libp2p-addresses", peer, "--disable-discovery", "--log-level", "debug"];
  const slotwatch = await follow([...(await newStorage()).flags, ...args, ...flags]);
  onTestFailed(() => console.log(slotwatch.output.stdout));
  const get = (path) => fetch(slotwatch.url + path);
  return {
    ...slotwatch,
    network: async () => (await get("/api/v1/network/peers")).json(),
    arrival: async (root) => (await (await get(`/api/v1/network/arrivals/${root}`)).json()).data,
    metrics: async () => (await get("/metrics")).text(),
  };
}

async function syncFromGivenPeer() {
  const isLocal = mayDial(["127.0.0.1"], multiaddr(INTEROP_PEER));
  await using slotwatch = await joinNetwork(
    INTEROP_TESTNET_DIR,
    INTEROP_PEER,
    isLocal ? [] : ["--listen-address", "0.0.0.0"],
  );
  const [peer] = await waitFor(
    "the handshake",
    async () => [(await slotwatch.network()).data].find(({ length }) => length),
    POLLING,
  );
  expect(peer.head_slot, "the peer has no chain to sync").toBeGreaterThan(0);
  await waitFor("its head", async () => (await slotwatch.status()).head_slot >= peer.head_slot, POLLING);
  await waitFor(
    "a block by gossip",
    async () => (await slotwatch.arrival((await slotwatch.status()).head_root))?.via === "gossip",
    POLLING,
  );
  expect(slotwatch.lines(/penalty for peer|says goodbye/)).toEqual([]);
  expect((await slotwatch.status()).unexplained_entries).toBe(0);
  console.log(`synced from ${peer.agent} up to slot ${(await slotwatch.status()).head_slot}`);
}

async function syncFromAndServeLodestar() {
  const command = INTEROP_LODESTAR ? [process.execPath, INTEROP_LODESTAR] : installLodestar();
  const { params, flags } = DEVNETS[INTEROP_LODESTAR ? "current" : "old"];
  const folder = scratchDir();
  writeFileSync(join(folder, "params.yaml"), stringify(params));
  const common = ["--paramsFile", join(folder, "params.yaml"), "--execution.engineMock"];
  const validators = ["--genesisValidators", 32, "--startValidators", "0..31", "--subscribeAllSubnets"];
  await using producer = await startLodestar(command, folder, [...common, ...validators, ...flags]);
  onTestFailed(() => console.log(producer.output));
  writeFileSync(join(folder, "config.yaml"), stringify(await producer.ask("/eth/v1/config/spec")));
  await waitFor("a chain to sync", async () => (await producer.head()).slot >= 18, POLLING);

  // By range, and then by gossip.
  await using slotwatch = await joinNetwork(folder, producer.address, flags);
  await waitFor("finality", async () => (await slotwatch.status()).finalized_epoch >= 2, POLLING);
  const head = await producer.head();
  await waitFor("the same block", async () => (await slotwatch.header(head.slot))?.root === head.root, POLLING);
  await waitFor(
    "a block by gossip",
    async () => (await slotwatch.arrival((await slotwatch.status()).head_root))?.via === "gossip",
    POLLING,
  );
  expect((await slotwatch.arrival((await slotwatch.header(12)).root)).via).toBe("range");
  const metrics = await slotwatch.metrics();
  expect(metrics).toMatch(/gossip_messages_total\{topic="beacon_aggregate_and_proof",verdict="accept"/);
  if (INTEROP_LODESTAR) expect(metrics).toMatch(/gossip_messages_total\{topic="data_column_sidecar",verdict="accept"/);

  // A second Lodestar knows only slotwatch, so all that it gets has come through us.
  await using follower = await startLodestar(command, scratchDir(), [
    ...common,
    "--genesisStateFile",
    join(folder, "genesis.ssz"),
    "--sync.isSingleNode=false",
  ]);
  onTestFailed(() => console.log(follower.output));
  await follower.connect((await slotwatch.status()).p2p_addresses.find((address) => address.includes("/tcp/")));
  const target = (await producer.head()).slot + 4;
  await waitFor("the second Lodestar to follow", async () => (await follower.head()).slot >= target, POLLING);
  const followed = await follower.head();
  expect((await producer.ask(`/eth/v1/beacon/headers/${followed.slot}`)).root).toBe(followed.root);

  const { data: peers } = await slotwatch.network();
  expect(peers.map(({ direction }) => direction)).toEqual(["outbound", "inbound"]);
  expect(await follower.ask("/eth/v1/node/peer_count")).toMatchObject({ connected: expect.toBeOneOf([1, "1"]) });
  expect(slotwatch.lines(/penalty for peer|says goodbye/)).toEqual([]);
  expect((await slotwatch.status()).unexplained_entries).toBe(0);
  console.log(
    `synced from and served ${(await producer.ask("/eth/v1/node/version")).version} up to slot ${followed.slot}`,
  );
}

if (Boolean(INTEROP_PEER) !== Boolean(INTEROP_TESTNET_DIR))
  throw new Error("INTEROP_PEER and INTEROP_TESTNET_DIR go together");
if (INTEROP_PEER) test("slotwatch syncs from the given client, and follows its gossip", syncFromGivenPeer);
else test("slotwatch syncs from a Lodestar, and a second Lodestar syncs from slotwatch", syncFromAndServeLodestar);
