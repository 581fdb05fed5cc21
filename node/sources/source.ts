import type { Hex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { BeaconNode } from "../beacon-node.ts";
import type { State } from "../consensus/state.ts";
import type { BlockInput } from "../encoding/block.ts";
import type { EnvelopeInput } from "../encoding/envelope.ts";
import type { ChainDescription } from "../feed/register-chain.ts";

/** Where a chain comes from. Past `BeaconNode.importBlock`, nothing knows which source a block had. */
export interface Source {
  chain: ChainDescription;
  /** The trusted state to start from. Not asked for when the node's store has one. */
  startingState(): Promise<State>;
  /** The starting state is far ahead of the indexed head, so the node should start from it and not from its store. */
  startsAfresh?: boolean;
  /** How many epochs of final blocks are kept for peers. Absent for a source that has no use for them. */
  servedEpochs?: number;
  /** The source delivers attestations from gossip, and not only inside blocks. */
  hasGossip?: boolean;
  /** Hands blocks to the node until there are no more, or until it is stopped. */
  run(node: BeaconNode, signal: AbortSignal): Promise<void>;
  /** Only a source that can be asked for old blocks has this. */
  archive?: Archive;
}

/** Throws if a server's copy of a block is invalid, so that the next server is asked. */
export type BlockCheck = (block: BlockInput) => void;
export type EnvelopeCheck = (envelope: EnvelopeInput) => void;

/** What filling in history needs of a source. Nothing that it returns is trusted. */
export interface Archive {
  /** Resolves once the node has first caught up with the network. */
  synced: Promise<void>;
  /** Null if nobody has the block. Rejects if nobody can be asked just now, best with an ArchiveFault. */
  blockByRoot(root: Hex, check: BlockCheck, signal: AbortSignal): Promise<BlockInput | null>;
  /** The canonical block, or null if the slot was missed or some server lacks its block and no other gives it. */
  blockAtSlot(slot: Slot, check: BlockCheck, signal: AbortSignal): Promise<BlockInput | null>;
  /** By its block's root, for a payload that was built on. Null if nobody has it. */
  envelopeByRoot?(root: Hex, check: EnvelopeCheck, signal: AbortSignal): Promise<EnvelopeInput | null>;
  /** True only if a source that the user trusts knows the block, and has it on a losing branch. */
  isOrphan?(root: Hex, signal: AbortSignal): Promise<boolean>;
  /** As SSZ. Rejects with a UserError if there is none to be had. */
  genesisState(signal: AbortSignal): Promise<Uint8Array>;
}
