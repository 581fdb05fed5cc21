import { setTimeout as sleep } from "node:timers/promises";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { Row } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import { covers } from "../../core/index/coverage.ts";
import { prefetch } from "../../core/prefetch.ts";
import { blockJob } from "../chain/apply-block.ts";
import type { Chain } from "../chain/chain.ts";
import { verifyPastEnvelope } from "../chain/verify-envelope.ts";
import { type BlockInput, bidOf } from "../encoding/block.ts";
import type { EnvelopeInput } from "../encoding/envelope.ts";
import type { IndexFeed } from "../feed/index-feed.ts";
import type { Archive } from "../sources/source.ts";
import { ArchiveFault, fetchAll, PARALLEL_REQUESTS } from "./archive.ts";
import { ArchiveRetrier } from "./archive-retrier.ts";
import { blocksSegment, checkBackfilledBlock, sendBackfilledPayload, sendSegment } from "./segments.ts";

export interface BackfillOptions {
  /** Backfill stops once it has a block at or before this slot. */
  oldestSlot: Slot;
  rateLimited: boolean;
}

export interface HistoryDependencies {
  archive: Archive;
  chain: Chain;
  feed: IndexFeed;
}

interface BackfillDependencies extends HistoryDependencies {
  retrier: ArchiveRetrier;
}

/** The fractions of a slot at which a batch may start: late, after the slot's block and attestations. */
const BATCH_TIMES = [6 / 12, 7 / 12, 10 / 12];

/** Walks back from the oldest indexed block, an epoch at a time. It keeps no state, so it resumes wherever the index is. */
export async function backfill(
  { oldestSlot, rateLimited }: BackfillOptions,
  history: HistoryDependencies,
): Promise<void> {
  const { chain, feed } = history;
  const { log, signal } = feed.dependencies;
  const retrier = new ArchiveRetrier(
    { activity: "backfill", slotMs: chain.config.SLOT_DURATION_MS },
    feed.dependencies,
  );
  const dependencies = { ...history, retrier };

  for (let fetchedAny = false; ; fetchedAny = true) {
    const oldest = await oldestBlock(feed);
    const isComplete = oldest.slot <= oldestSlot;
    retrier.noteProgress(oldest.slot, Math.max(0, oldest.slot - oldestSlot));
    if (oldest.slot > 0 && !oldest.signature) await fillInBody(toHex(oldest.root), { isComplete }, dependencies);
    if (isComplete) {
      if (fetchedAny) log.info(`backfill is complete: the oldest block is at slot ${oldest.slot}`);
      return;
    }
    if (rateLimited) await sleep(untilNextBatch(chain, Date.now()), undefined, { signal });
    await extendBefore(oldest, dependencies);
  }
}

export function untilNextBatch({ config, genesisTime }: Pick<Chain, "config" | "genesisTime">, now: number): number {
  const slotMs = config.SLOT_DURATION_MS;
  const intoSlot = (now - genesisTime * 1000) % slotMs;
  const starts = [0, 1].flatMap((slot) => BATCH_TIMES.map((time) => (slot + time) * slotMs));
  return Math.ceil(Math.min(...starts.filter((start) => start > intoSlot)) - intoSlot);
}

function oldestBlock(feed: IndexFeed): Promise<Row.Block> {
  return feed.read(async ({ coverage }) => {
    const [oldest] = await feed.index.canonicalBlocks({ firstSlot: coverage.blocks.at(-1)?.firstSlot }, 1);
    return required(oldest, "the oldest indexed block");
  });
}

/**
 * Fetches the body of a starting state's block, as the state has only the header. Backfill never returns to this block,
 * so it waits for the body before going further back.
 */
async function fillInBody(
  root: Hex,
  { isComplete }: { isComplete: boolean },
  dependencies: BackfillDependencies,
): Promise<void> {
  const { archive, chain, feed, retrier } = dependencies;
  const check = (block: BlockInput) => checkBackfilledBlock(chain.headState(), block);
  const block = await retrier.retry(async () => {
    const found = await archive.blockByRoot(root, check, feed.dependencies.signal);
    if (found?.root === root) return found;
    if (isComplete) return null;
    throw new ArchiveFault("no beacon node or peer has that block");
  });
  if (!block) return;
  await feed.send([blockJob(chain.headState(), block, null)]);
  // The block's children were imported without its envelope, so that is fetched too.
  if (bidOf(block)) await backfillPayload(block, dependencies);
  await feed.drain();
}

/** Indexes about an epoch of the block's ancestors. */
async function extendBefore(child: Row.Block, dependencies: BackfillDependencies): Promise<void> {
  const { chain, feed, retrier } = dependencies;
  const indexedAs = async (root: Hex) => {
    const block = await feed.retry(() => feed.index.block(root));
    return block?.status === "canonical" ? block : null;
  };

  const blocks: BlockInput[] = [];
  let oldest = { slot: child.slot, parentRoot: toHex(child.parentRoot) };
  let joined = await indexedAs(oldest.parentRoot);
  // An older range may end on blocks that were orphaned since. The walk then continues to the common ancestor.
  const meetsOlderRange = () => feed.read(({ coverage }) => covers(coverage.blocks, oldest.slot - 1));
  while (!joined && (blocks.length === 0 || (await meetsOlderRange()))) {
    const ancestors = await retrier.retry(() => fetchAncestors(oldest, dependencies));
    for (const block of ancestors) {
      await feed.send([blockJob(chain.headState(), block, null)]);
      blocks.unshift(block);
      oldest = block;
      joined = await indexedAs(block.parentRoot);
      if (joined) break;
    }
  }
  await backfillPayloads(blocks, child, dependencies);
  const slots = { firstSlot: joined ? joined.slot + 1 : oldest.slot, lastSlot: child.slot - 1 };
  await sendSegment(feed, blocksSegment(slots, oldest.parentRoot, blocks));
}

/** Indexes the Gloas payloads that the chain built on. No reward needs them, so one that nobody has is left out. */
async function backfillPayloads(
  blocks: readonly BlockInput[],
  child: Row.Block,
  dependencies: BackfillDependencies,
): Promise<void> {
  const { feed } = dependencies;
  const bids = blocks.flatMap((block) => bidOf(block) ?? []);
  if (bids.length === 0) return;
  const next = await feed.retry(() => feed.index.parentPayloadHash(toHex(child.root)));
  const builtOn = new Set([...bids.map((bid) => toHex(bid.parentBlockHash)), next]);
  const full = blocks.filter((block) => builtOn.has(toHex(bidOf(block)?.blockHash ?? new Uint8Array())));
  await fetchAll(full, (block) => backfillPayload(block, dependencies));
}

async function backfillPayload(
  block: BlockInput,
  { archive, chain, feed, retrier }: BackfillDependencies,
): Promise<void> {
  const check = (envelope: EnvelopeInput) => void verifyPastEnvelope(chain.headState(), block, envelope);
  const fetch = async () => archive.envelopeByRoot?.(block.root, check, feed.dependencies.signal);
  const envelope = await retrier.retry(fetch);
  if (envelope) await sendBackfilledPayload(feed, chain.headState(), block, envelope);
}

/**
 * Fetches one or more ancestors of `child`, newest first. Slots are fetched in parallel, but only blocks that parent
 * roots lead to are kept. Blocks from before a failure are kept too, so backfill reaches a server's oldest block.
 */
async function fetchAncestors(
  child: { slot: Slot; parentRoot: Hex },
  { archive, chain, feed }: HistoryDependencies,
): Promise<BlockInput[]> {
  const { signal } = feed.dependencies;
  const check = (block: BlockInput) => checkBackfilledBlock(chain.headState(), block);
  const slots = Array.from({ length: Math.min(SLOTS_PER_EPOCH, child.slot) }, (_, back) => child.slot - 1 - back);
  const load = (slot: Slot, signal: AbortSignal) => archive.blockAtSlot(slot, check, signal);
  const ancestors: BlockInput[] = [];
  try {
    for await (const [, block] of prefetch(slots, load, { window: PARALLEL_REQUESTS, signal })) {
      if (block?.root === (ancestors.at(-1) ?? child).parentRoot) ancestors.push(block);
    }
  } catch (error) {
    if (ancestors.length === 0 || signal.aborted) throw error;
  }
  if (ancestors.length > 0) return ancestors;
  const parent = await archive.blockByRoot(child.parentRoot, check, signal);
  if (parent?.root === child.parentRoot) return [parent];
  throw new ArchiveFault("no beacon node or peer has the block before it");
}
