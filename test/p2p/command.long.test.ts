import { once } from "node:events";
import { copyFileSync, readFileSync, statSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { expect, test } from "vitest";
import { fromHex } from "../../core/bytes.ts";
import { networkByName } from "../../node/config/networks.ts";
import { follow, refusal, requestsTo } from "../live/support.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { newStorage } from "../support/database.ts";
import { expected, expectReferenceIndex } from "../support/reference.ts";
import { REFERENCE_CHAIN, scratchDir } from "../support/scratch.ts";
import { runSlotwatch, slotwatch, waitFor } from "../support/slotwatch.ts";
import { browserTest, expectAccessible, openBrowser } from "../web/browser.ts";

const CHECKPOINT = ["state", "block"].flatMap((part) => [
  `--checkpoint-${part}`,
  join(REFERENCE_CHAIN, "checkpoint", `${part}.ssz`),
]);
const NETWORK = ["--testnet-dir", REFERENCE_CHAIN, "--disable-discovery"];

function configOnly() {
  const folder = scratchDir();
  copyFileSync(join(REFERENCE_CHAIN, "config.yaml"), join(folder, "config.yaml"));
  return folder;
}

browserTest(
  "a node started from the reference chain's checkpoint, by URL, syncs the whole index from one that imported the chain",
  async () => {
    const first = await newStorage();
    await slotwatch(["import", REFERENCE_CHAIN, ...first.flags]);
    await using server = await follow([...first.flags, ...NETWORK, "--show-peer-addresses"]);
    const addresses = await waitFor("its addresses", async () =>
      [(await server.status()).p2p_addresses].find(({ length }) => length),
    );
    expect(addresses).toEqual(
      ["tcp/\\d+", "udp/\\d+/quic-v1"].map((port) => expect.stringMatching(`^/ip4/127.0.0.1/${port}/p2p/16U`)),
    );
    expect(statSync(join(first.flags.at(-1), "network-key")).mode & 0o777).toBe(0o600);

    const second = await newStorage();
    const history = ["--reconstruct-historic-states", "--disable-backfill-rate-limiting"];
    // Without a genesis state at hand, as with --network.
    await using provider = await startBeaconServer(REFERENCE_CHAIN, { finalized: "checkpoint" });
    await using client = await follow([
      ...second.flags,
      ...["--testnet-dir", configOnly(), "--disable-discovery", "--checkpoint-sync-url", provider.url],
      ...history,
      "--libp2p-addresses",
      addresses[0],
    ]);
    await client.reaches(expected("head"));
    await client.says(/reconstruction is complete/);
    expect(requestsTo(provider, /states/).map(({ path }) => path.split("/").at(-1))).toEqual(["finalized", "genesis"]);
    // Only the checkpoint's own block, to check the state by. All others come from the peer.
    expect(requestsTo(provider, /blocks|events/).map(({ path }) => path)).toEqual(["/eth/v2/beacon/blocks/336"]);

    const peersOf = async ({ url }) => (await (await fetch(`${url}/api/v1/network/peers`)).json()).data;
    expect(await peersOf(client)).toMatchObject([
      { agent: "slotwatch", direction: "outbound", head_slot: 659, earliest_available_slot: 0, address: null },
    ]);
    expect(await peersOf(server)).toMatchObject([
      { direction: "inbound", score: 0, address: expect.stringMatching(/^\/ip4\/127/) },
    ]);
    expect(await (await fetch(`${client.url}/metrics`)).text()).toMatch(
      /^slotwatch_p2p_peers\{direction="outbound"\} 1$/m,
    );

    const tab = await openBrowser(client.url);
    try {
      await tab.page.goto("/peers");
      expect(await tab.page.getByRole("region", { name: "Peers" }).innerText()).toMatch(
        /slotwatch\s+TCP, outbound\s+659\s+80/,
      );
      expect(await tab.page.content()).not.toContain(addresses[0].split("/p2p/")[0]);
      await expectAccessible(tab);
      expect(tab.problems).toEqual([]);
    } finally {
      await tab.close();
    }

    expect((await client.stop()).code).toBe(0);
    await expectReferenceIndex(second.databaseUrl, { orphans: false });
  },
);

test("a testnet's folder without its genesis needs a checkpoint, and a port that is taken is named", async () => {
  const args = ["node", ...(await newStorage()).flags, "--testnet-dir", configOnly(), "--disable-discovery"];
  expect(await runSlotwatch(args)).toMatchObject(refusal(/has no genesis.ssz, and .* pass --checkpoint-sync-url/));

  await using taken = createServer().listen(0, "127.0.0.1");
  await once(taken, "listening");
  const result = await runSlotwatch([...args, ...CHECKPOINT, "--p2p-port", taken.address().port]);
  expect(result).toMatchObject(refusal(/TCP port \d+ is in use; pass another --p2p-port/));
});

test("a public network is not synced from its genesis state unless that is allowed", async () => {
  // The reference chain, passed off as a known network by its genesis validators root. It has no boot nodes.
  const folder = configOnly();
  const genesis = readFileSync(join(REFERENCE_CHAIN, "genesis.ssz"));
  genesis.set(fromHex(networkByName("hoodi").genesisValidatorsRoot), 8);
  writeFileSync(join(folder, "genesis.ssz"), genesis);
  const args = [...(await newStorage()).flags, "--testnet-dir", folder, "--disable-discovery"];
  expect(await runSlotwatch(["node", ...args])).toMatchObject(refusal(/from genesis is insecure/));
  await using allowed = await follow([...args, "--allow-insecure-genesis-sync"]);
  await allowed.says(/listening for peers/);
});
