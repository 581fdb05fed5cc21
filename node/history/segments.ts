import type { SlotRange } from "../../core/chain/units.ts";
import { UserError } from "../../core/errors.ts";
import type { Segment } from "../../core/index/segment-conflict.ts";
import { blockJob } from "../chain/apply-block.ts";
import { checkProposerSignature } from "../chain/signatures.ts";
import { verifyPastEnvelope } from "../chain/verify-envelope.ts";
import type { State } from "../consensus/state.ts";
import { type BlockInput, blobCountOf } from "../encoding/block.ts";
import type { EnvelopeInput } from "../encoding/envelope.ts";
import { envelopeJob } from "../facts/gloas-jobs.ts";
import type { IndexFeed } from "../feed/index-feed.ts";

/** History that does not fit what is indexed. */
export class HistoryConflict extends UserError {}

/** Waits for the segment's blocks and epochs to be written, and then makes them canonical. */
export async function sendSegment(feed: IndexFeed, segment: Segment): Promise<void> {
  // Refused here, so that bad input never leaves a failing job in the queue.
  const fit = await feed.retry(() => feed.index.fitSegment(segment));
  if (!fit.fits) throw new HistoryConflict(fit.reason);
  await feed.drain();
  await feed.send([segment], 0);
}

/**
 * Checks the proposer signature, which is all that a trusted descendant's parent root leaves unproven. `state` is any
 * later state.
 */
export function checkBackfilledBlock(state: State, block: BlockInput): void {
  // Nobody signed the genesis block.
  if (block.slot > 0) checkProposerSignature(state, block.signed);
}

/** Checks a block, and indexes it without rewards. */
export function sendBackfilledBlock(feed: IndexFeed, state: State, block: BlockInput): Promise<void> {
  checkBackfilledBlock(state, block);
  return feed.send([blockJob(state, block, null)]);
}

/** Checks an indexed block's envelope as far as a later `state` allows, and indexes its payload. */
export async function sendBackfilledPayload(
  feed: IndexFeed,
  state: State,
  block: BlockInput,
  envelope: EnvelopeInput,
): Promise<void> {
  if (verifyPastEnvelope(state, block, envelope)) await feed.send([envelopeJob(envelope, blobCountOf(block))]);
}

export function blocksSegment(
  slots: SlotRange,
  parentRoot: string,
  blocks: readonly { slot: number; root: string }[],
): Segment {
  return {
    type: "segment",
    ...slots,
    parentRoot,
    blocks: blocks.map(({ slot, root }) => ({ slot, root })),
    replay: null,
  };
}
