import type { ChainConfig, SpecJson } from "@lodestar/config";
import { asBytes, bytesEqual, toHex } from "../../core/bytes.ts";
import { ChainSpec, FORKS } from "../../core/chain/chain-spec.ts";
import type { Row } from "../../core/db/client.ts";
import { UserError } from "../../core/errors.ts";
import { specOf } from "../../core/index/view.ts";
import { toSpecJson } from "../config/chain-config.ts";
import type { ChainIdentity } from "../encoding/state.ts";
import { nodeStartOf } from "./head-sequence.ts";
import type { IndexAccess } from "./index-access.ts";

export interface ChainDescription extends ChainIdentity {
  config: ChainConfig;
  demo: boolean;
}

/** Refuses an index that was made for another chain. `location` names the index as the user gave it. */
export async function checkSameChain(index: IndexAccess, chain: ChainDescription, location: string): Promise<void> {
  const indexed = await index.chain();
  if (!indexed) return;
  const [stored, given] = [specOf(indexed), new ChainSpec(toSpecJson(chain.config), chain.genesisTime)];
  const isSame =
    bytesEqual(indexed.genesisValidatorsRoot, chain.genesisValidatorsRoot) && stored.genesisTime === given.genesisTime;
  if (!isSame) {
    const name = (spec: ChainSpec, root: Uint8Array) =>
      `${spec.constants.CONFIG_NAME} (genesis ${toHex(root).slice(0, 10)} at ${spec.genesisTime})`;
    throw new UserError(
      `${location} was made for another chain: it holds ${name(stored, indexed.genesisValidatorsRoot)}, not ${name(given, chain.genesisValidatorsRoot)}`,
    );
  }

  // Rewards are worked out from the constants on reading, so changing one would rewrite history.
  const constants = Object.keys(stored.constants).filter((key) => !/^CONFIG_NAME$|_FORK_EPOCH$/.test(key));
  // A fork may be scheduled or moved, as long as the indexed chain has not reached it.
  const headEpoch = stored.epochOf((await index.head())?.latestSlot ?? -1);
  const reached = FORKS.slice(1).filter((fork) => Math.min(stored.forkEpoch(fork), given.forkEpoch(fork)) <= headEpoch);
  const schedule = reached.flatMap((fork) =>
    ["EPOCH", "VERSION"].map((field) => `${fork.toUpperCase()}_FORK_${field}`),
  );

  const [was, is] = [indexed.spec as SpecJson, toSpecJson(chain.config)];
  const changed = [...schedule, ...constants].find((key) => was[key] !== is[key]);
  if (changed)
    throw new UserError(
      `${location} was made for another chain: its ${changed} is ${was[changed] ?? "unset"}, not ${is[changed]}`,
    );
}

export interface Registration {
  retainDays?: number | null;
  persistent: boolean;
  /** The number of node starts in the store's manifest. A restored database may have a lower count. */
  startsSoFar?: number;
}

/** Records the chain and its config, which workers and the web app read from here. */
export async function registerChain(
  index: IndexAccess,
  chain: ChainDescription,
  { retainDays = null, persistent, startsSoFar = 0 }: Registration,
): Promise<Row.Chain> {
  const notice = persistent ? "No node is running, or it has hung, so new blocks are not being indexed." : null;
  const spec = toSpecJson(chain.config);
  const { genesisTime, genesisValidatorsRoot, demo } = chain;
  // After a restore, or with a damaged manifest, any of the three may have lost count.
  const [stored, head] = [await index.chain(), await index.head()];
  const nodeStarts = 1 + Math.max(startsSoFar, stored?.nodeStarts ?? 0, nodeStartOf(Number(head?.sequence ?? 0)));
  const genesis = { genesisTime, genesisValidatorsRoot: asBytes(genesisValidatorsRoot) };
  return index.recordChain({ ...genesis, spec, demo, retainDays, notice, nodeStarts });
}
