import type { BeaconNode } from "../beacon-node.ts";
import type { State } from "../facts/state.ts";
import type { ChainDescription } from "../feed/register-chain.ts";

/** Where a chain comes from. Past `BeaconNode.importBlock`, nothing knows which source a block had. */
export interface Source {
  chain: ChainDescription;
  /** The trusted state to start from. Not asked for when the node's store has one. */
  startingState(): Promise<State>;
  /** Hands blocks to the node until there are no more, or until it is stopped. */
  run(node: BeaconNode, signal: AbortSignal): Promise<void>;
}
