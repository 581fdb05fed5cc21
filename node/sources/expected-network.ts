import { toHex } from "../../core/bytes.ts";
import { UserError } from "../../core/errors.ts";
import { specOf } from "../../core/index/view.ts";
import { toChainConfig } from "../config/chain-config.ts";
import { describeMismatch, type ExpectedNetwork } from "../config/network-mismatch.ts";
import { type Network, networkByName } from "../config/networks.ts";
import { toRawConfig } from "../config/raw-config.ts";
import { readStateFile } from "../encoding/files.ts";
import { identityOfState } from "../encoding/state.ts";
import type { IndexAccess } from "../feed/index-access.ts";
import type { FollowSettings } from "./beacon-api/settings.ts";

export async function flaggedNetwork({
  networkName,
  config,
  genesisPath,
}: Omit<FollowSettings, "urls">): Promise<ExpectedNetwork | null> {
  if (networkName) return networkByName(networkName);
  if (!config) return null;
  const chainConfig = toChainConfig(config);
  if (!genesisPath) return { config };
  const genesis = await readStateFile(genesisPath, (ssz) => identityOfState(chainConfig, ssz));
  return { config, genesisTime: genesis.genesisTime, genesisValidatorsRoot: toHex(genesis.genesisValidatorsRoot) };
}

export async function indexedNetwork(
  index: IndexAccess,
  location: string,
): Promise<(Network & ExpectedNetwork) | null> {
  const chain = await index.chain();
  if (!chain) return null;
  const head = await index.head();
  return {
    config: toRawConfig(location, chain.spec),
    genesisTime: Number(chain.genesisTime),
    genesisValidatorsRoot: toHex(chain.genesisValidatorsRoot),
    reachedEpoch: head ? specOf(chain).epochOf(head.latestSlot) : undefined,
  };
}

export function refuseMismatch(found: Network, expected: ExpectedNetwork, verb: string): void {
  const mismatch = describeMismatch(found, expected);
  if (mismatch) {
    throw new UserError(`${found.config.origin} ${verb} another chain than ${expected.config.origin}: ${mismatch}`);
  }
}
