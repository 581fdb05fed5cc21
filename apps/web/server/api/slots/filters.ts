import { MAX_STORED_INTEGER, type Slot, type ValidatorIndex } from "../../../../../core/chain/units.ts";
import { Prisma, type Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { searchableText } from "../../../../../core/text.ts";
import { readPage } from "../common/paging.ts";
import { type SlotStatus, type SlotSummary, summarizeSlots } from "./summaries.ts";

export interface SlotFilters {
  proposer?: ValidatorIndex;
  status?: SlotStatus;
  /** A part of the graffiti, in any letter case. */
  graffiti?: string;
}

/** Graffiti is looked for in ever wider windows, so that a common word is never matched against all history. */
const FIRST_WINDOW = 4096;
const WIDENING = 8;
/** How far one request reads back for a text that the trigram index cannot find. */
const MOST_SLOTS_READ = 32_768;

const ANY = Prisma.sql`true`;

function selectSlots({ proposer, status }: SlotFilters, from: Slot): Prisma.Sql {
  const byProposer = proposer === undefined ? ANY : Prisma.sql`s.proposer = ${proposer}`;
  const orphans = Prisma.sql`SELECT FROM blocks WHERE slot = s.slot AND status = 'orphaned'`;
  const byStatus = {
    any: ANY,
    proposed: Prisma.sql`block_root IS NOT NULL`,
    missed: Prisma.sql`block_root IS NULL AND NOT EXISTS (${orphans})`,
    orphaned: Prisma.sql`block_root IS NULL AND EXISTS (${orphans})`,
  }[status ?? "any"];
  return Prisma.sql`SELECT slot, proposer, block_root AS "blockRoot" FROM slots s
    WHERE slot <= ${from} AND ${byProposer} AND ${byStatus}`;
}

/** Newest first. If the search gave up before it had enough matches, `resumeAt` is the slot to go on from. */
export async function findGraffiti(
  { db, coverage, head }: IndexView,
  { graffiti = "", proposer, status }: SlotFilters,
  from: Slot,
  take: number,
): Promise<{ slots: Slot[]; resumeAt: Slot | null }> {
  const text = searchableText(Buffer.from(graffiti));
  const slots: Slot[] = [];
  if (status === "missed" || text === "") return { slots, resumeAt: null };

  const pattern = `%${text.replace(/[\\%_]/g, "\\$&")}%`;
  const ofStatus = {
    any: Prisma.sql`status <> 'pending'`,
    proposed: Prisma.sql`canonical`,
    orphaned: Prisma.sql`status = 'orphaned' AND (SELECT block_root IS NULL FROM slots WHERE slot = b.slot)`,
  }[status ?? "any"];
  const isIndexed = /[a-z0-9]{3}/.test(text) || proposer !== undefined || status === "orphaned";
  const oldest = coverage.blocks[0]?.firstSlot ?? 0;
  const newest = Math.min(from, head.slot);

  let last = newest;
  for (let window = FIRST_WINDOW; last >= oldest && slots.length < take; window *= WIDENING) {
    if (!isIndexed && newest - last >= MOST_SLOTS_READ) return { slots, resumeAt: last };
    const first = Math.max(oldest, last - window + 1);
    // OFFSET 0 keeps the planner from walking the window in order, in the hope of an early match.
    const rows = await db.$queryRaw<{ slot: Slot }[]>`
      SELECT DISTINCT slot FROM (
        SELECT slot FROM blocks_with_canonical b WHERE slot BETWEEN ${first} AND ${last} AND graffiti_text LIKE ${pattern}
          AND ${ofStatus} AND ${proposer === undefined ? ANY : Prisma.sql`proposer = ${proposer}`}
        OFFSET 0
      ) AS matches ORDER BY slot DESC LIMIT ${take - slots.length}`;
    slots.push(...rows.map(({ slot }) => slot));
    last = first - 1;
  }
  return { slots, resumeAt: null };
}

/** Newest first. */
export async function readSlotPage(
  view: IndexView,
  { cursor = MAX_STORED_INTEGER, limit }: { cursor?: number; limit: number },
  filters: SlotFilters,
): Promise<{ data: SlotSummary[]; next_cursor: string | null }> {
  const { db } = view;
  const matches = filters.graffiti === undefined ? null : await findGraffiti(view, filters, cursor, limit + 1);
  const { rows, next_cursor } = await readPage(
    limit,
    (row: Row.Slot) => row.slot,
    (take) =>
      matches
        ? db.slot.findMany({ where: { slot: { in: matches.slots } }, orderBy: { slot: "desc" } })
        : db.$queryRaw`${selectSlots(filters, cursor)} ORDER BY slot DESC LIMIT ${take}`,
  );
  return { data: await summarizeSlots(view, rows), next_cursor: next_cursor ?? matches?.resumeAt?.toString() ?? null };
}
