import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import { MAX_STORED_INTEGER, type Slot } from "../../../../../core/chain/units.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { isoTime } from "../../../format/dates.ts";
import { hex, hexOrNull, integer, time } from "../common/outputs.ts";
import { pageInput, pageOf, readPage } from "../common/paging.ts";
import { isFinalizedBlock } from "../common/points.ts";
import { indexProcedure, rest, router } from "../trpc.ts";

const treeBlock = z.object({
  slot: integer,
  time,
  root: hex,
  parent_root: hex,
  status: z.enum(["head", "unfinalized", "finalized", "orphaned"]),
  proposer_index: integer,
  graffiti: hex.nullable(),
});
export type TreeBlock = z.infer<typeof treeBlock>;

const point = z.object({ slot: integer, root: hex });

const reorg = z.object({
  epoch: integer.describe("Of the new head."),
  time: time.describe("Of the new head's slot."),
  depth: integer.describe("How many blocks left the canonical chain."),
  fork_slot: integer.describe("Of the last block that the two heads share."),
  old_head: point,
  new_head: point,
});
export type Reorg = z.infer<typeof reorg>;

/** The orphaned blocks of these slots, their parents, and the canonical blocks that they competed with. */
async function readTree(view: IndexView, slots: Slot[], withHead: boolean): Promise<TreeBlock[]> {
  const { db, spec, head } = view;
  const orphans = await db.block.findMany({ where: { status: "orphaned", slot: { in: slots } } });
  const rivals = await db.$queryRaw<Pick<Row.Block, "root">[]>`
    SELECT root FROM unnest(${slots}::int[]) contested, LATERAL (
      SELECT root FROM canonical_blocks WHERE slot >= contested ORDER BY slot LIMIT 1
    ) rival`;
  const roots = [
    ...orphans.flatMap(({ root, parentRoot }) => [root, parentRoot]),
    ...[...rivals, ...(withHead ? [head] : [])].map(({ root }) => root),
  ];
  const blocks = await db.block.findMany({
    where: { root: { in: roots }, status: { not: "pending" } },
    orderBy: [{ slot: "desc" }, { status: "asc" }, { root: "asc" }],
  });
  const statusOf = (block: Row.Block): TreeBlock["status"] => {
    if (block.status === "orphaned") return block.status;
    if (block.slot === head.slot) return "head";
    return isFinalizedBlock(view, block) ? "finalized" : "unfinalized";
  };
  return blocks.map((block) => ({
    slot: block.slot,
    time: isoTime(spec.timeOf(block.slot)),
    root: toHex(block.root),
    parent_root: toHex(block.parentRoot),
    status: statusOf(block),
    proposer_index: block.proposer,
    graffiti: hexOrNull(block.graffiti),
  }));
}

export const forksRouter = router({
  tree: indexProcedure
    .meta({
      ...rest("/v1/forks", "The blocks around forks, newest first. The limit counts slots with an orphan"),
      cost: 2,
    })
    .input(pageInput())
    .output(pageOf(treeBlock))
    .query(async ({ ctx: { view }, input: { cursor, limit } }) => {
      const { rows, next_cursor } = await readPage(
        limit,
        (row: { slot: Slot }) => row.slot,
        (take) => view.db.$queryRaw<{ slot: Slot }[]>`
          SELECT DISTINCT slot FROM blocks WHERE status = 'orphaned' AND slot <= ${cursor ?? MAX_STORED_INTEGER}
          ORDER BY slot DESC LIMIT ${take}`,
      );
      return {
        data: await readTree(
          view,
          rows.map(({ slot }) => slot),
          cursor === undefined,
        ),
        next_cursor,
      };
    }),

  reorgs: indexProcedure
    .meta({ ...rest("/v1/reorgs", "The times that this index's head left a branch, latest first"), cost: 2, csv: true })
    .input(pageInput())
    .output(pageOf(reorg))
    .query(async ({ ctx: { view }, input: { cursor, limit } }) => {
      const { rows, next_cursor } = await readPage(
        limit,
        (row: Row.Reorg) => row.id,
        (take) => view.db.reorg.findMany({ where: { id: { lte: cursor } }, orderBy: { id: "desc" }, take }),
      );
      const data = rows.map((row) => ({
        epoch: view.spec.epochOf(row.newSlot),
        time: isoTime(view.spec.timeOf(row.newSlot)),
        depth: row.depth,
        fork_slot: row.forkSlot,
        old_head: { slot: row.oldSlot, root: toHex(row.oldRoot) },
        new_head: { slot: row.newSlot, root: toHex(row.newRoot) },
      }));
      return { data, next_cursor };
    }),
});
