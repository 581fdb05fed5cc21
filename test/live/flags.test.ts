import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { REFERENCE_CHAIN, scratchDir } from "../support/scratch.ts";
import { runSlotwatch } from "../support/slotwatch.ts";
import { refusal } from "./support.ts";

/** Never dialled: every case is refused before that. */
const URL = "http://user:SECRET@127.0.0.1:1";
const NODE = ["--beacon-api", URL];
const PEER = "/ip4/127.0.0.1/tcp/1";
const P2P = ["--testnet-dir", REFERENCE_CHAIN];

it.each([
  [["--checkpoint-sync-url", URL], /--checkpoint-sync-url needs a network/],
  [["--libp2p-addresses", PEER], /--libp2p-addresses needs a network/],
  [[...NODE, "--libp2p-addresses", PEER], /--libp2p-addresses and --beacon-api cannot be used together/],
  [[...P2P, "--libp2p-addresses", "127.0.0.1:1"], /--libp2p-addresses: "127.0.0.1:1" is not a multiaddr/],
  [[...P2P, "--libp2p-addresses", "/ip4/127.0.0.1/udp/1"], /--libp2p-addresses: .* neither TCP nor QUIC/],
  [[...P2P, "--boot-nodes", "enr:-AAAA"], /--boot-nodes: "enr:-AAAA" is not the record of a boot node/],
  [[...P2P, "--listen-address", "localhost"], /--listen-address: "localhost" is not an IP address/],
  [[...P2P, "--listen-address", "127.0.0.1,127.0.0.2"], /--listen-address takes one IPv4 and one IPv6/],
  [[...P2P, "--p2p-port", "9000", "--quic-port", "9000"], /--quic-port must differ from --p2p-port/],
  [[...NODE, "--network", "ropsten"], /--network must be one of mainnet, sepolia, hoodi, gnosis, chiado/],
  [[...NODE, "--network", "hoodi", "--testnet-dir", "x"], /--network and --testnet-dir cannot be used together/],
  [[...NODE, "--testnet-dir", "absent"], /absent.config.yaml: no such file/],
  [["--beacon-api", "user:SECRET@127.0.0.1:1"], /--beacon-api must be a valid URL/],
  [[...NODE, URL], /unknown command 'http:\/\/\.\.\.'/],
  [[...NODE, "--backfill-epochs", "5", "--genesis-backfill"], /--genesis-backfill and --backfill-epochs cannot be/],
  [[...NODE, "--backfill-epochs", "0", "--reconstruct-historic-states"], /--backfill-epochs 0 turns backfill off/],
  [[...NODE, "--reconstruct-historic-states", "--historic-state", "absent.ssz"], /absent.ssz: no such file/],
  [[...NODE, "--checkpoint-block", "b.ssz"], /--checkpoint-block needs --checkpoint-state/],
  [[...NODE, "--checkpoint-state", URL], /--checkpoint-state takes a path/],
  [[...NODE, "--checkpoint-state", "s.ssz", "--checkpoint-sync-url", URL], /cannot be used together/],
  [[...NODE, "--checkpoint-sync-url-timeout", "0"], /--checkpoint-sync-url-timeout .* from 1 to/],
  [[...NODE, "--wss-checkpoint", "0x12:3"], /--wss-checkpoint must be ROOT:EPOCH/],
])("refuses %j before it writes anything", async (flags, message) => {
  const dataDir = join(scratchDir(), "data");
  const result = await runSlotwatch(["--data-dir", dataDir, ...flags]);
  expect(result).toMatchObject(refusal(message));
  expect(result.stderr).not.toContain("SECRET");
  expect(existsSync(dataDir)).toBe(false);
});
