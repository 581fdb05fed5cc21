import type { Slot } from "../../../../../core/chain/units.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { findLatestBlock, isFinalized, isFinalizedBlock } from "../../api/common/points.ts";

/** After the merge a block is optimistic until an execution engine, or finality, vouches for it. */
export interface FinalityFlags {
  execution_optimistic: boolean;
  finalized: boolean;
}

async function followsMerge({ db, spec }: IndexView, block: Row.Block): Promise<boolean> {
  if (spec.epochOf(block.slot) < spec.forkEpoch("bellatrix")) return false;
  // Only the header is indexed, so assume that the block has a payload.
  if (!block.signature) return true;
  // Without a payload of its own, a Gloas block still rests on earlier ones.
  if (spec.epochOf(block.slot) >= spec.forkEpoch("gloas")) return true;
  const where = { blockRoot: block.root };
  return (await db.executionPayload.findUnique({ where, select: { blockRoot: true } })) !== null;
}

export async function flagsOfBlock(view: IndexView, block: Row.Block): Promise<FinalityFlags> {
  const finalized = isFinalizedBlock(view, block);
  const validated = block.status === "canonical" && block.slot <= (view.head.validatedSlot ?? -1);
  return { execution_optimistic: !finalized && !validated && (await followsMerge(view, block)), finalized };
}

export async function flagsOfState(view: IndexView, slot: Slot): Promise<FinalityFlags> {
  if (isFinalized(view, slot)) return { execution_optimistic: false, finalized: true };
  const block = await findLatestBlock(view, slot);
  return { execution_optimistic: !block || (await flagsOfBlock(view, block)).execution_optimistic, finalized: false };
}
