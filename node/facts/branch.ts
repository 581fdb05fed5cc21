import { computeAnchorCheckpoint } from "@lodestar/state-transition";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import { InclusionLog } from "./inclusion-log.ts";
import { balancesOf, type State } from "./state.ts";

/** A state, with what the ledger needs to remember of the way there. Never changed in place. */
export interface Branch {
  state: State;
  /** Of the latest block. */
  root: Hex;
  /** As the state's epoch began, or as the starting state had them. */
  openingBalances: Float64Array;
  /** The first slot whose block those balances do not include. */
  openingSlot: Slot;
  inclusions: InclusionLog;
}

export function startBranch(state: State, inclusions = InclusionLog.fromState(state)): Branch {
  // The genesis block changes no balance.
  const openingSlot = state.slot > 0 && state.latestBlockHeader.slot === state.slot ? state.slot + 1 : state.slot;
  return { state, root: latestBlockRoot(state), openingSlot, openingBalances: balancesOf(state), inclusions };
}

export function latestBlockRoot(state: State): Hex {
  return toHex(computeAnchorCheckpoint(state.config, state).checkpoint.root);
}
