// A program: the baseline. A plain loop over the library's `stateTransition`, checking everything and storing nothing.
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { activatePreset } from "../../core/chain/preset.ts";
import { readConfigFile } from "../../node/config/raw-config.ts";
import { listBlocks } from "./chain-files.ts";

await activatePreset("mainnet");
const { createBeaconConfig } = await import("@lodestar/config");
const { createCachedBeaconState, createPubkeyCache, stateTransition } = await import("@lodestar/state-transition");
const { ssz } = await import("@lodestar/types");
const { toChainConfig } = await import("../../node/config/chain-config.ts");

const [folder = ""] = process.argv.slice(2);
const chainConfig = toChainConfig(await readConfigFile(join(folder, "config.yaml")));

function loadGenesis() {
  const view = ssz.fulu.BeaconState.deserializeToViewDU(readFileSync(join(folder, "genesis.ssz")));
  view.hashTreeRoot();
  const config = createBeaconConfig(chainConfig, view.genesisValidatorsRoot);
  return createCachedBeaconState(view, { config, pubkeyCache: createPubkeyCache() });
}

let state: Parameters<typeof stateTransition>[0] = loadGenesis();
const start = performance.now();
for (const { path } of listBlocks(folder)) {
  state = stateTransition(state, ssz.fulu.SignedBeaconBlock.deserialize(readFileSync(path)));
}
console.log((performance.now() - start) / 1000);
