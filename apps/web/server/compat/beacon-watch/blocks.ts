import { toHex } from "../../../../../core/bytes.ts";
import type { SlotRange } from "../../../../../core/chain/units.ts";
import type { Prisma, Row } from "../../../../../core/db/client.ts";
import { coveredParts } from "../../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { readPacking } from "../../api/blocks/packing.ts";
import { readBids } from "../../api/builders/bids.ts";
import { markSlotFinal } from "../../db/finality.ts";
import { charge } from "../../http/request-context.ts";
import { type BlockId, WatchError } from "./request.ts";
import { describeProposer, labelOf } from "./shapes.ts";

/** Over a day of mainnet. */
const MAX_RANGE_SLOTS = 10_000;
const SLOTS_PER_UNIT_OF_COST = 250;

/** Leaves out a checkpoint's block, of which only the header is indexed. Genesis stays in, as its body is empty. */
const WITH_BODY = {
  status: "canonical",
  OR: [{ attestationCount: { not: null } }, { slot: 0 }],
} satisfies Prisma.BlockWhereInput;

/** Only indexed slots count against the limit, so a client may leave either end wide open on a short chain. */
export async function admitRange({ coverage }: IndexView, range: SlotRange): Promise<SlotRange> {
  const slots = coveredParts(coverage.blocks, range).reduce((sum, part) => sum + part.lastSlot - part.firstSlot + 1, 0);
  if (slots > MAX_RANGE_SLOTS) {
    throw new WatchError(400, `The range holds ${slots} indexed slots; ask for at most ${MAX_RANGE_SLOTS} at a time`);
  }
  await charge(Math.floor(slots / SLOTS_PER_UNIT_OF_COST));
  return range;
}

/** Newest first. A skipped slot repeats the root of the block before it. */
export async function readSlots({ db }: IndexView, { firstSlot, lastSlot }: SlotRange) {
  const rows = await db.$queryRaw<{ slot: number; root: string; skipped: boolean }[]>`
    SELECT slot, block_root IS NULL AS skipped, '0x' || encode(coalesce(block_root, (
      SELECT root FROM canonical_blocks WHERE slot < s.slot ORDER BY slot DESC LIMIT 1
    )), 'hex') AS root
    FROM slots s WHERE slot BETWEEN ${firstSlot} AND ${lastSlot} ORDER BY slot DESC`;
  return rows.map(({ slot, root, skipped }) => ({
    slot: String(slot),
    root,
    skipped,
    beacon_block: skipped ? null : root,
  }));
}

export async function readSlot(view: IndexView, slot: number | undefined) {
  if (slot === undefined) return null;
  return (await readSlots(view, { firstSlot: slot, lastSlot: slot }))[0] ?? null;
}

export async function readBlocks(
  view: IndexView,
  where: Prisma.BlockWhereInput,
  order: Prisma.SortOrder,
  take?: number,
) {
  const { db, spec } = view;
  const payload = { select: { transactionCount: true, withdrawalCount: true } };
  const blocks = await db.block.findMany({
    where: { AND: [WITH_BODY, where] },
    select: { slot: true, root: true, parentRoot: true, attestationCount: true, payload },
    orderBy: { slot: order },
    take,
  });
  const bare = blocks.filter(({ slot, payload }) => !payload && spec.epochOf(slot) >= spec.forkEpoch("gloas"));
  const bids =
    bare.length === 0
      ? null
      : await readBids(
          view,
          bare.map(({ root }) => root),
        );
  return blocks.map(({ slot, root, parentRoot, attestationCount, payload }) => {
    // An empty payload from before the merge has no row, nor has a withheld one. Nor has one whose envelope is lost.
    const isLost = bids?.get(toHex(root))?.payload === "included";
    const since = (fork: "bellatrix" | "capella") => (isLost || spec.epochOf(slot) < spec.forkEpoch(fork) ? null : 0);
    return {
      slot: String(slot),
      root: toHex(root),
      parent_root: toHex(parentRoot),
      attestation_count: attestationCount ?? 0,
      transaction_count: payload?.transactionCount ?? since("bellatrix"),
      withdrawal_count: payload?.withdrawalCount ?? since("capella"),
    };
  });
}

export async function readBlock(view: IndexView, where: Prisma.BlockWhereInput, order: Prisma.SortOrder = "asc") {
  return (await readBlocks(view, where, order, 1))[0] ?? null;
}

export async function readNamedBlock(view: IndexView, id: BlockId) {
  const block = await readBlock(view, id);
  if (block) markSlotFinal(view, Number(block.slot));
  return block;
}

function findCanonical({ db }: IndexView, id: BlockId): Promise<Row.Block | null> {
  return db.block.findFirst({ where: { ...id, status: "canonical" } });
}

/** Given a slot, this and `readNext` look at the adjacent slot only, and give null if it was skipped. */
export async function readPrevious(view: IndexView, id: BlockId) {
  if ("slot" in id) {
    if (id.slot === 0) throw new WatchError(404);
    return readBlock(view, { slot: id.slot - 1 });
  }
  const block = await findCanonical(view, id);
  if (!block) throw new WatchError(404);
  return readBlock(view, { root: block.parentRoot });
}

export async function readNext(view: IndexView, id: BlockId) {
  if ("slot" in id) return readBlock(view, { slot: id.slot + 1 });
  const block = await findCanonical(view, id);
  const next = block && (await readBlock(view, { slot: { gt: block.slot } }));
  return next?.parent_root === toHex(id.root) ? next : null;
}

/** Null for a slot or root with no canonical block. */
function aboutBlock<Answer>(describe: (block: Row.Block, view: IndexView) => Answer | Promise<Answer>) {
  return async (view: IndexView, id: BlockId) => {
    const block = await findCanonical(view, id);
    if (block) markSlotFinal(view, block.slot);
    return block && describe(block, view);
  };
}

export const readProposer = aboutBlock((block) =>
  block.graffiti || block.slot === 0 ? describeProposer(block) : null,
);

export const readRewards = aboutBlock(({ slot, attestationsReward, syncAggregateReward }) => {
  if (attestationsReward === null || slot === 0) return null;
  const [attestation_reward, sync_committee_reward] = [Number(attestationsReward), Number(syncAggregateReward)];
  return {
    slot: String(slot),
    total: attestation_reward + sync_committee_reward,
    attestation_reward,
    sync_committee_reward,
  };
});

export const readWatchPacking = aboutBlock(async (block, view) => {
  const packing = view.spec.epochOf(block.slot) === 0 ? null : await readPacking(view, block);
  return packing && { slot: String(block.slot), ...packing };
});

export const readBlockprint = aboutBlock(({ slot, client }) =>
  client && slot > 0 ? { slot: String(slot), best_guess: labelOf(client) } : null,
);
