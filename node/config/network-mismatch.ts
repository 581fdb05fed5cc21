import type { Epoch } from "../../core/chain/units.ts";
import { firstForkDifference, forkVersion } from "./fork-schedule.ts";
import { type Network, networkByValidatorsRoot } from "./networks.ts";

/** What is known of the chain to follow. A testnet's folder may lack its genesis. */
export type ExpectedNetwork = Pick<Network, "config"> &
  Partial<Network> & {
    /** Forks up to this epoch have happened, and must match. Later ones may still be rescheduled. */
    reachedEpoch?: Epoch | undefined;
  };

/** Says what shows `found` to be another chain, or gives null. */
export function describeMismatch(found: Network, expected: ExpectedNetwork): string | null {
  const traits = ({ config, genesisValidatorsRoot, genesisTime }: ExpectedNetwork) => [
    ["genesis validators root", genesisValidatorsRoot],
    ["genesis time", genesisTime],
    ["preset", config.preset],
    ["genesis fork version", forkVersion(config.values.GENESIS_FORK_VERSION)],
  ];
  const wanted = traits(expected);
  for (const [position, [trait, is]] of traits(found).entries()) {
    const should = wanted[position]?.[1] ?? is;
    if (is === should) continue;
    const known = networkByValidatorsRoot(found.genesisValidatorsRoot)?.config.values.CONFIG_NAME;
    return `its ${trait} is ${is}${known && position === 0 ? ` (${known}'s)` : ""}, not ${should}`;
  }
  const fork = firstForkDifference(found.config, expected.config);
  return fork && fork.epoch <= (expected.reachedEpoch ?? -1) ? `it has ${fork.description}` : null;
}
