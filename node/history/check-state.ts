import { SLOTS_PER_HISTORICAL_ROOT } from "@lodestar/params";
import { bytesEqual, toHex } from "../../core/bytes.ts";
import type { Chain } from "../chain/chain.ts";
import type { State } from "../consensus/state.ts";
import { getBlockRootAtSlot } from "../consensus/state.ts";
import type { Branch } from "../facts/branch.ts";
import { HistoryConflict } from "./segments.ts";

export function notOnChain({ slot }: State): HistoryConflict {
  return new HistoryConflict(`its state at slot ${slot} is not on the indexed chain`);
}

/** Checks that an old state is on our chain, as far as the head state's roots can tell without any backfill. */
export function checkIsAncestor({ state, root }: Branch, chain: Pick<Chain, "headState" | "finalizedSlot">): void {
  const head = chain.headState();
  if (state.genesisTime !== head.genesisTime) {
    throw new HistoryConflict("its state is another network's: the genesis time differs");
  }
  const { slot } = state.latestBlockHeader;
  // Above finality it may be our own head that is on the wrong branch.
  if (slot > chain.finalizedSlot || state.slot >= head.slot) return;
  const isRemembered = head.slot - slot <= SLOTS_PER_HISTORICAL_ROOT;
  if (isRemembered && toHex(getBlockRootAtSlot(head, slot)) !== root) throw notOnChain(state);
  const headEras = eraRoots(head);
  if (!eraRoots(state).every((era, index) => bytesEqual(era, headEras[index] ?? era))) throw notOnChain(state);
}

/** One root for each era that has ended. The list only ever grows. */
function eraRoots(state: State): Uint8Array[] {
  const summaries = "historicalSummaries" in state ? state.historicalSummaries.getAllReadonly() : [];
  return [...state.historicalRoots.getAllReadonlyValues(), ...summaries.map((summary) => summary.hashTreeRoot())];
}
