import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { scratchDir } from "../support/scratch.ts";
import { runSlotwatch } from "../support/slotwatch.ts";
import { refusal } from "./support.ts";

/** Never dialled: every case is refused before that. */
const URL = "http://user:SECRET@127.0.0.1:1";
const NODE = ["--beacon-api", URL];

it.each([
  [["--network", "mainnet"], /--network needs --beacon-api/],
  [["--checkpoint-sync-url", URL], /--checkpoint-sync-url needs --beacon-api/],
  [[...NODE, "--network", "ropsten"], /--network must be one of mainnet, sepolia, hoodi, gnosis, chiado/],
  [[...NODE, "--network", "hoodi", "--testnet-dir", "x"], /--network and --testnet-dir cannot be used together/],
  [[...NODE, "--testnet-dir", "absent"], /absent.config.yaml: no such file/],
  [["--beacon-api", "user:SECRET@127.0.0.1:1"], /--beacon-api must be a valid URL/],
  [[...NODE, URL], /unknown command 'http:\/\/\.\.\.'/],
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
