import type { BeaconStateCache } from "@lodestar/state-transition";
import type { State } from "../state.ts";

/**
 * Gives a state the type that Lodestar knows it by, with its caches. Every `State` has them at run time, because it
 * comes from `decodeState`, the devnet's genesis or a transition of one of those.
 */
export function cached<S extends State>(state: S): S & BeaconStateCache {
  return state as S & BeaconStateCache;
}
