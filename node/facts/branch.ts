import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import { getLatestBlock, type State } from "../consensus/state.ts";
import { balancesOf } from "../consensus/validators.ts";
import { InclusionLog } from "./inclusion-log.ts";

/** A state, with what the ledger needs from the blocks before it and the state does not keep. Never changed in place. */
export interface Branch {
  state: State;
  /** The root of the state's latest block. */
  root: Hex;
  /** The balances at the start of the state's epoch, or in the starting state if that is later. */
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
  return toHex(getLatestBlock(state).root);
}
