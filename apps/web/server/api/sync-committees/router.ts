import { z } from "zod";
import { hasBit } from "../../../../../core/bytes.ts";
import type { ValidatorIndex } from "../../../../../core/chain/units.ts";
import { Prisma } from "../../../../../core/db/client.ts";
import { covers } from "../../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { fetchChunks } from "../../../../../core/ledger/fetch-chunks.ts";
import { isoTime } from "../../../format/dates.ts";
import { doesNotExist, NotIndexedError } from "../../http/errors.ts";
import { wholeNumber } from "../common/inputs.ts";
import { integer, time } from "../common/outputs.ts";
import { pageInput, pageOf, readPage } from "../common/paging.ts";
import { filterIndex, validatorFilter } from "../common/validator-filter.ts";
import { indexProcedure, rest, router } from "../trpc.ts";

const summary = z.object({
  period: integer,
  first_epoch: integer,
  last_epoch: integer,
  time: time.describe("Of its first epoch."),
  status: z.enum(["next", "current", "past"]),
  blocks: integer.describe("Its indexed canonical blocks. Seats can sign only in those."),
  fully_indexed: z.boolean().describe("Whether the index has all of its slots up to the head."),
  signed: integer.describe("Signatures, one for each seat and block."),
  missed: integer,
});
export type SyncPeriod = z.infer<typeof summary>;

const member = z.object({ validator_index: integer, seats: z.array(integer), signed: integer, missed: integer });
export type SyncMember = z.infer<typeof member>;

interface Committee {
  period: number;
  id: Uint8Array<ArrayBuffer>;
}

/** The committees that are some canonical epoch's current or next sync committee, newest first. */
function findCommittees({ db, spec }: IndexView, condition: Prisma.Sql, take: number): Promise<Committee[]> {
  const length = spec.constants.EPOCHS_PER_SYNC_COMMITTEE_PERIOD;
  const namedIn = (column: string, periodsBefore: number) => Prisma.sql`(
    SELECT ${Prisma.raw(column)} FROM canonical_epochs
    WHERE epoch BETWEEN (period - ${periodsBefore}::int) * ${length}::int AND (period - ${periodsBefore}::int + 1) * ${length}::int - 1
    ORDER BY epoch DESC LIMIT 1)`;
  return db.$queryRaw<Committee[]>`
    SELECT period, id FROM sync_committees c
    WHERE ${condition} AND c.id = coalesce(${namedIn("sync_committee_id", 0)}, ${namedIn("next_sync_committee_id", 1)})
    ORDER BY period DESC LIMIT ${take}`;
}

function epochsOf({ spec }: IndexView, period: number) {
  const length = spec.constants.EPOCHS_PER_SYNC_COMMITTEE_PERIOD;
  // Altair may begin within a period.
  return { first: Math.max(period * length, spec.forkEpoch("altair")), last: (period + 1) * length - 1 };
}

async function summarize(view: IndexView, periods: readonly number[]): Promise<SyncPeriod[]> {
  const { db, spec, head, coverage } = view;
  const { SYNC_COMMITTEE_SIZE: size, EPOCHS_PER_SYNC_COMMITTEE_PERIOD: length } = spec.constants;
  const headEpoch = spec.epochOf(head.slot);
  // The head's epoch has no statistics yet.
  const sums = await db.$queryRaw<{ period: number; seats: number; signed: number }[]>`
    SELECT wanted AS period, coalesce(sum(seats), 0)::int AS seats, coalesce(sum(signed), 0)::int AS signed
    FROM unnest(${periods}::int[]) wanted LEFT JOIN LATERAL (
      SELECT sync_seats AS seats, sync_signed AS signed FROM statistics
      WHERE unit = 'epoch' AND period BETWEEN wanted * ${length}::int AND (wanted + 1) * ${length}::int - 1
      UNION ALL
      SELECT ${size}::int, sync_participants FROM canonical_blocks
      WHERE wanted = ${Math.floor(headEpoch / length)} AND sync_participants IS NOT NULL
        AND slot BETWEEN ${Math.max(1, spec.firstSlotOf(headEpoch))} AND ${head.slot}
    ) parts ON true
    GROUP BY wanted ORDER BY wanted DESC`;
  return sums.map(({ period, seats, signed }) => {
    const { first, last } = epochsOf(view, period);
    const begun = last < headEpoch ? "past" : "current";
    return {
      period,
      first_epoch: first,
      last_epoch: last,
      time: isoTime(spec.timeOf(spec.firstSlotOf(first))),
      status: first > headEpoch ? "next" : begun,
      blocks: seats / size,
      fully_indexed:
        first > headEpoch ||
        covers(coverage.blocks, spec.firstSlotOf(first), Math.min(head.slot, spec.lastSlotOf(last))),
      signed,
      missed: seats - signed,
    };
  });
}

async function readMembers(view: IndexView, { period, id }: Committee): Promise<SyncMember[]> {
  const { db, spec } = view;
  const { members } = await db.syncCommittee.findUniqueOrThrow({ where: { id } });
  const { first, last } = epochsOf(view, period);
  const aggregates = await fetchChunks(
    db,
    Prisma.sql`SELECT slot, 0, sync_bits FROM canonical_blocks WHERE sync_bits IS NOT NULL
      AND slot BETWEEN ${Math.max(1, spec.firstSlotOf(first))} AND ${spec.lastSlotOf(last)}`,
  );
  const misses = new Uint32Array(members.length);
  for (const { data } of aggregates) {
    for (let seat = 0; seat < misses.length; seat++) {
      // Skips a byte whose eight bits are all set, as nearly all are.
      if (data[seat >> 3] === 0xff) seat |= 7;
      else if (!hasBit(data, seat)) misses[seat] = (misses[seat] ?? 0) + 1;
    }
  }
  const byValidator = new Map<ValidatorIndex, SyncMember>();
  members.forEach((validator_index, seat) => {
    const tally = byValidator.get(validator_index) ?? { validator_index, seats: [], signed: 0, missed: 0 };
    byValidator.set(validator_index, tally);
    const missed = misses[seat] ?? 0;
    tally.seats.push(seat);
    tally.signed += aggregates.length - missed;
    tally.missed += missed;
  });
  return [...byValidator.values()];
}

export const syncCommitteesRouter = router({
  list: indexProcedure
    .meta({ ...rest("/v1/sync_committees", "Sync committee periods, newest first"), cost: 2, csv: true })
    .input(pageInput().extend(validatorFilter.shape))
    .output(pageOf(summary))
    .query(async ({ ctx: { view }, input: { cursor, limit, validator } }) => {
      const index = await filterIndex(view, validator);
      const conditions = [
        cursor === undefined ? Prisma.sql`true` : Prisma.sql`period <= ${cursor}`,
        index === undefined ? Prisma.sql`true` : Prisma.sql`${index} = ANY(members)`,
      ];
      const { rows, next_cursor } = await readPage(
        limit,
        (row: Committee) => row.period,
        (take) => findCommittees(view, Prisma.join(conditions, " AND "), take),
      );
      return {
        data: await summarize(
          view,
          rows.map(({ period }) => period),
        ),
        next_cursor,
      };
    }),

  get: indexProcedure
    .meta({ ...rest("/v1/sync_committees/{period}", "A sync committee's members, and how often each signed"), cost: 5 })
    .input(z.object({ period: wholeNumber() }))
    .output(
      z.object({ data: summary.extend({ members: z.array(member).describe("In the order of their first seats.") }) }),
    )
    .query(async ({ ctx: { view }, input: { period } }) => {
      const { first, last } = epochsOf(view, period);
      if (first > last) throw doesNotExist("Sync committees begin with Altair");
      const [committee] = await findCommittees(view, Prisma.sql`period = ${period}`, 1);
      const [described] = committee ? await summarize(view, [period]) : [];
      if (!committee || !described) throw new NotIndexedError(`The sync committee of period ${period}`);
      return { data: { ...described, members: await readMembers(view, committee) } };
    }),
});
