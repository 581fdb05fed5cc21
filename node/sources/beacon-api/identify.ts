import { required } from "../../../core/errors.ts";
import type { Logger } from "../../../core/log.ts";
import { describeScheduleChange, withScheduleOf } from "../../config/fork-schedule.ts";
import { describeMismatch, type ExpectedNetwork } from "../../config/network-mismatch.ts";
import { type Network, networkByValidatorsRoot } from "../../config/networks.ts";
import type { RawConfig } from "../../config/raw-config.ts";
import type { IndexAccess } from "../../feed/index-access.ts";
import { flaggedNetwork, indexedNetwork, refuseMismatch } from "../expected-network.ts";
import { ON_ANOTHER_CHAIN } from "./client/fault.ts";
import type { Pool } from "./client/pool.ts";
import { setSourceNotice } from "./client/source-notice.ts";
import type { FollowSettings } from "./settings.ts";

export interface FollowOptions extends FollowSettings {
  /** The index as the user named it, for messages. */
  indexLocation: string;
}

export interface FollowDependencies {
  pool: Pool;
  index: IndexAccess;
  log: Logger;
  signal: AbortSignal;
  /** Called if the source may have to wait for a state, though the index has something to serve. */
  onServable?: () => void;
}

/** Settles which chain to follow and by which config, from the flags, the index and the nodes. They have to agree. */
export async function identifyNetwork(options: FollowOptions, dependencies: FollowDependencies): Promise<Network> {
  const { pool, index, log, signal } = dependencies;
  const flagged = await flaggedNetwork(options);
  const indexed = await indexedNetwork(index, options.indexLocation);
  if (indexed && flagged) refuseMismatch(indexed, flagged, "was made for");

  if (indexed) await meetAgain(indexed, dependencies);
  else {
    const first = await pool.waitForNetwork(signal);
    for (const { network } of pool.upstreams) if (network) refuseMismatch(network, flagged ?? first, "is on");
  }

  const reported = pool.network;
  if (!reported) {
    log.warn("no beacon node can be used just now; what is indexed is served meanwhile");
    return required(indexed, "the indexed network");
  }
  const change = flagged && describeScheduleChange(reported.config, flagged.config);
  if (change) log.warn(`${reported.config.origin} has ${change} as in ${flagged.config.origin}; following the node`);
  const config = flagged ? withScheduleOf(reported.config, flagged.config) : completeConfig(reported);
  return { ...reported, config };
}

/** A restart goes on whatever the nodes say, so that the explorer can serve what is indexed and show what is wrong. */
async function meetAgain(indexed: ExpectedNetwork, { pool, signal }: FollowDependencies): Promise<void> {
  const faults = pool.network ? null : await pool.survey(signal);
  const causes = pool.upstreams.flatMap((upstream) => {
    if (!upstream.network) return faults?.get(upstream)?.summary ?? [];
    if (!describeMismatch(upstream.network, indexed)) return [];
    [upstream.network, upstream.identifyAt] = [null, 0];
    return ON_ANOTHER_CHAIN;
  });
  if (causes.length === pool.upstreams.length) setSourceNotice(causes);
}

/** Clients leave out different keys. Mainnet's defaults would be wrong for the other networks that we know. */
function completeConfig({ config, genesisValidatorsRoot }: Network): RawConfig {
  const known = networkByValidatorsRoot(genesisValidatorsRoot);
  if (!known) return config;
  return { ...config, values: { ...withScheduleOf(config, known.config).values, ...config.values } };
}
