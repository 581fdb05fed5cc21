import type { BeaconStateAllForks, BeaconStateCache } from "@lodestar/state-transition";

/**
 * Gives a state the type that Lodestar knows it by, with its caches. Every `State` has them at run time, because it
 * comes from `decodeState`, the devnet's genesis or a transition of one of those.
 */
export function cached<S extends BeaconStateAllForks & Pick<BeaconStateCache, "config">>(
  state: S,
): S & BeaconStateCache {
  return state as S & BeaconStateCache;
}
