import { join } from "node:path";
import { type ChainForkConfig, createChainForkConfig } from "@lodestar/config";
import { ForkSeq } from "@lodestar/params";
import { fromHex, toHex } from "../../../core/bytes.ts";
import { ChainSpec } from "../../../core/chain/chain-spec.ts";
import type { Epoch } from "../../../core/chain/units.ts";
import { required, UserError } from "../../../core/errors.ts";
import type { Logger } from "../../../core/log.ts";
import { toChainConfig, toSpecJson } from "../../config/chain-config.ts";
import { firstUnverifiableFork } from "../../config/fork-schedule.ts";
import { minEpochsForGloasBlockRequests } from "../../config/network-limits.ts";
import { type Network, networkByValidatorsRoot } from "../../config/networks.ts";
import { readStateFile } from "../../encoding/files.ts";
import { identityOfState } from "../../encoding/state.ts";
import type { IndexAccess } from "../../feed/index-access.ts";
import { blockRetentionEpochs } from "../../store/serving-store.ts";
import { downloadState } from "../beacon-api/client/download.ts";
import { asServerFault } from "../beacon-api/client/fault.ts";
import { flaggedNetwork, indexedNetwork, refuseMismatch } from "../expected-network.ts";
import { ForkWarning } from "../fork-warning.ts";
import type { Source } from "../source.ts";
import { checkpointProvider, loadStartingState, NEEDS_CHECKPOINT } from "../starting-state.ts";
import { WssCheck } from "../starting-state-wss.ts";
import { WallClock } from "../wall-clock.ts";
import { participate } from "./participant.ts";
import { PeerFile } from "./peers/peer-file.ts";
import type { P2pSettings } from "./settings.ts";
import type { PeerArchive } from "./sync/archive.ts";
import { checkPortsAreFree } from "./transport/host.ts";
import { loadNetworkKey } from "./transport/identity.ts";

export interface P2pOptions extends P2pSettings {
  dataDir: string;
  /** The index as the user named it, for messages. */
  indexLocation: string;
}

export interface P2pDependencies {
  index: IndexAccess;
  log: Logger;
  signal: AbortSignal;
}

/** The peer-to-peer network as a source. Nothing listens or dials until the node has its starting state. */
export async function openP2p(options: P2pOptions, dependencies: P2pDependencies): Promise<Source> {
  // Checked now, so that a taken port is not reported only after minutes of downloading and indexing a state.
  await checkPortsAreFree(options.listen, options.discovery !== null);
  const network = await identifyNetwork(options, dependencies);
  const { genesisTime } = network;
  const config = createChainForkConfig(toChainConfig(network.config));
  const chain = { config, genesisTime, genesisValidatorsRoot: fromHex(network.genesisValidatorsRoot), demo: false };
  const wss = options.wssCheckpoint && new WssCheck(options.wssCheckpoint, dependencies);
  const { promise: archive, resolve: onSynced } = Promise.withResolvers<PeerArchive>();
  return {
    chain,
    hasGossip: true,
    servedEpochs: options.serveEpochs ?? minEpochsToServe(chain),
    async startingState() {
      const state = await loadStartingState({ ...options, chain }, dependencies);
      if (state.slot === 0 && networkByValidatorsRoot(network.genesisValidatorsRoot) && !options.allowGenesisSync) {
        throw new UserError(
          "syncing a public network from genesis is insecure, as keys that have long exited can sign another history; pass --checkpoint-sync-url URL, or --allow-insecure-genesis-sync",
        );
      }
      wss?.checkStartingState(state);
      return state;
    },
    async run(node, signal) {
      const unverifiable = firstUnverifiableFork(network.config);
      const spec = new ChainSpec(toSpecJson(config), genesisTime);
      const fork = unverifiable && new ForkWarning({ fork: unverifiable, spec }, { node });
      const privateKey = await loadNetworkKey(join(options.dataDir, "network-key"));
      const peerFile = await PeerFile.load(join(options.dataDir, "peers.json"), node.log);
      await participate(
        options,
        { node, index: dependencies.index, privateKey, peerFile, wss, fork, onSynced },
        signal,
      );
    },
    archive: {
      synced: archive.then(() => {}),
      blockAtSlot: async (slot, check) => (await archive).blockAtSlot(slot, check),
      blockByRoot: async (root, check) => (await archive).blockByRoot(root, check),
      envelopeByRoot: async (root, check) => (await archive).envelopeByRoot(root, check),
      async genesisState(signal) {
        const { genesisPath, start, stateTimeoutMs: timeoutMs } = options;
        if (genesisPath) return readStateFile(genesisPath, (ssz) => ssz);
        const state =
          start.type === "url" &&
          (await downloadState(checkpointProvider(start.url), config, { id: "genesis", timeoutMs }, signal).catch(
            (error) => (asServerFault(error).isAbsence ? null : Promise.reject(error)),
          ));
        if (state) return state;
        throw new UserError("peers do not serve the genesis state; pass it as --historic-state FILE");
      },
    },
  };
}

function minEpochsToServe(chain: { config: ChainForkConfig; genesisTime: number }): Epoch {
  const { config } = chain;
  const isPostGloas = config.getForkSeq(new WallClock(chain).slot) >= ForkSeq.gloas;
  return isPostGloas ? minEpochsForGloasBlockRequests(config) : blockRetentionEpochs(config);
}

/** The config always comes from the flags. If --testnet-dir has no genesis, the index or the checkpoint supplies it. */
async function identifyNetwork(options: P2pOptions, { index, signal }: P2pDependencies): Promise<Network> {
  const flagged = required(await flaggedNetwork(options), "the network's config");
  const indexed = await indexedNetwork(index, options.indexLocation);
  if (indexed) refuseMismatch(indexed, flagged, "was made for");
  const { config } = flagged;
  const { genesisTime, genesisValidatorsRoot } = indexed ?? flagged;
  if (genesisTime !== undefined && genesisValidatorsRoot) return { config, genesisTime, genesisValidatorsRoot };

  const { start } = options;
  if (start.type === "finalized") throw new UserError(`--testnet-dir has no genesis.ssz, and ${NEEDS_CHECKPOINT}`);
  if (start.type === "url") {
    const provider = checkpointProvider(start.url);
    const genesis = await provider.genesis(signal).catch((error) => {
      throw new UserError(`--testnet-dir has no genesis.ssz, and ${provider.name} ${asServerFault(error).message}`);
    });
    return { config, ...genesis };
  }
  const identity = await readStateFile(start.statePath, (ssz) => identityOfState(toChainConfig(config), ssz));
  return { config, genesisTime: identity.genesisTime, genesisValidatorsRoot: toHex(identity.genesisValidatorsRoot) };
}
