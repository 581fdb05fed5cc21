// Run as a program on a folder of mainnet blocks with a roots.json by slot. Each must decode to its root, and into rows.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { fromHex } from "../../core/bytes.ts";
import { activatePreset } from "../../core/chain/preset.ts";
import { networkByName } from "../../node/config/networks.ts";

await activatePreset("mainnet");
const { createChainForkConfig } = await import("@lodestar/config");
const { toChainConfig } = await import("../../node/config/chain-config.ts");
const { readBlockFile } = await import("../../node/encoding/files.ts");
const { bodyRows } = await import("../../worker/write/block-rows.ts");

const folder = process.argv[2];
const config = createChainForkConfig(toChainConfig(networkByName("mainnet").config));
const decoded = {};
for (const name of readdirSync(folder).filter((name) => name !== "roots.json")) {
  const { slot, root, signed } = await readBlockFile(config, join(folder, name));
  const { attestations } = bodyRows(
    { slot, blockRoot: fromHex(root) },
    signed.message.body,
    config.GENESIS_FORK_VERSION,
  );
  assert(attestations.length > 0 && attestations.every((row) => row.voteCount > 0 && row.committees.length > 0), name);
  decoded[slot] = root;
}
assert.deepEqual(decoded, JSON.parse(readFileSync(join(folder, "roots.json"), "utf8")));
console.log(`${Object.keys(decoded).length} blocks decode to their roots`);
