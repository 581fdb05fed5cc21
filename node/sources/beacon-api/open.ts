import { createChainForkConfig } from "@lodestar/config";
import { fromHex } from "../../../core/bytes.ts";
import { ChainSpec } from "../../../core/chain/chain-spec.ts";
import { toChainConfig, toSpecJson } from "../../config/chain-config.ts";
import type { Source } from "../source.ts";
import { loadStartingState } from "../starting-state.ts";
import { WssCheck } from "../starting-state-wss.ts";
import { openArchive } from "./archive.ts";
import { Follower } from "./follower.ts";
import { type FollowDependencies, type FollowOptions, identifyNetwork } from "./identify.ts";

/** Beacon nodes as a source. It takes one state from them at most, and verifies every block after it. */
export async function openBeaconApi(options: FollowOptions, dependencies: FollowDependencies): Promise<Source> {
  const { pool } = dependencies;
  const network = await identifyNetwork(options, dependencies);
  const { genesisTime } = network;
  const config = createChainForkConfig(toChainConfig(network.config));
  const chain = { config, genesisTime, genesisValidatorsRoot: fromHex(network.genesisValidatorsRoot), demo: false };
  const spec = new ChainSpec(toSpecJson(config), genesisTime);
  const wss = options.wssCheckpoint && new WssCheck(options.wssCheckpoint, dependencies);
  const synced = Promise.withResolvers<void>();
  const hasIndex = (await dependencies.index.head()) !== null;
  let follower: Follower | null = null;
  return {
    chain,
    async startingState() {
      if (hasIndex) dependencies.onServable?.();
      const state = await loadStartingState({ ...options, chain }, dependencies);
      wss?.checkStartingState(state);
      return state;
    },
    run(node, signal) {
      follower = new Follower({ network, spec }, { node, pool, wss, onSynced: synced.resolve });
      return follower.run(signal);
    },
    archive: openArchive(
      { ...options, config },
      { pool, synced: synced.promise, isHeadBehind: () => follower?.isBehind ?? true },
    ),
  };
}
