import { z } from "zod";
import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import type { Row } from "../../../../../core/db/client.ts";
import { periodOf } from "../../../../../core/shards/manager.ts";
import { parseLooseHex } from "../../../shared/ids.ts";
import { doesNotExist } from "../../http/errors.ts";
import { parsedText } from "../common/inputs.ts";
import { hex, integer } from "../common/outputs.ts";
import { pageInput, readPage } from "../common/paging.ts";
import { rest } from "../trpc.ts";
import { coveredPageOf, logKey, logsFrom, pairPageInput } from "./paging.ts";
import { coverage, coverageOf, type ShardView, shardProcedure } from "./procedure.ts";

const MOST_EVENTS = 100;

const address = (expected: string) => parsedText((text) => parseLooseHex(text, 20), expected);
const notaryInput = z.object({ address: address("an address of 40 hex digits") });

const event = z.object({
  change: z.enum(["registered", "deregistered", "released"]),
  pool_index: integer,
  period: integer,
  block_number: integer,
});
export type NotaryEvent = z.infer<typeof event>;

const notary = z.object({
  address: hex,
  latest_event: event.nullable().describe("Its state. Null if it registered before the indexed blocks."),
  release_period: integer
    .nullable()
    .describe(
      "For one that has deregistered, the first in which it can be released. One that left in period 0 cannot.",
    ),
  last_vote_period: integer.nullable(),
});
export type Notary = z.infer<typeof notary>;

interface NotaryRow {
  notary: Bytes;
  latest: Pick<Row.NotaryEvent, "change" | "poolIndex" | "block"> | undefined;
  lastVotePeriod: number | null;
}

function describeEvent({ manager }: ShardView, { change, poolIndex, block }: NonNullable<NotaryRow["latest"]>) {
  return { change, pool_index: poolIndex, period: periodOf(manager, block), block_number: block };
}

function describeNotary(view: ShardView, { notary, latest, lastVotePeriod }: NotaryRow): Notary {
  const event = latest ? describeEvent(view, latest) : null;
  // The contracts read a deregistration period of zero as "not deregistered".
  const isWaiting = event?.change === "deregistered" && event.period > 0;
  return {
    address: toHex(notary),
    latest_event: event,
    release_period: isWaiting ? event.period + view.manager.notaryLockup + 1 : null,
    last_vote_period: lastVotePeriod,
  };
}

export const listNotaries = shardProcedure
  .meta({ ...rest("/v1/notaries", "The notary registry, by address"), cost: 2, csv: true })
  .input(
    pageInput().extend({
      cursor: address("the next_cursor of an earlier answer").optional(),
      status: event.shape.change.optional(),
    }),
  )
  .output(coveredPageOf(notary))
  .query(async ({ ctx: { shards }, input: { cursor = new Uint8Array(), limit, status = null } }) => {
    const rows = await shards.db.$queryRaw<(Omit<NotaryRow, "latest"> & NonNullable<NotaryRow["latest"]>)[]>`
      SELECT latest.*, (
        SELECT period FROM collation_votes v WHERE v.notary = latest.notary ORDER BY block DESC LIMIT 1
      ) AS "lastVotePeriod"
      FROM (
        SELECT DISTINCT ON (notary) notary, change::text, pool_index AS "poolIndex", block FROM notary_events
        WHERE notary >= ${cursor} ORDER BY notary, block DESC, log_index DESC
      ) latest
      WHERE change = coalesce(${status}::text, change) ORDER BY notary LIMIT ${limit + 1}`;
    const data = rows.map((row) => describeNotary(shards, { ...row, latest: row }));
    return { data: data.slice(0, limit), next_cursor: data[limit]?.address ?? null, coverage: coverageOf(shards) };
  });

const events = z.array(event).describe(`The latest ${MOST_EVENTS}, latest first.`);

export const getNotary = shardProcedure
  .meta(rest("/v1/notaries/{address}", "A notary, and its changes in the registry"))
  .input(notaryInput)
  .output(z.object({ data: notary.extend({ events }), coverage }))
  .query(async ({ ctx: { shards }, input: { address } }) => {
    const latestFirst = { where: { notary: address }, orderBy: logsFrom().orderBy };
    const rows = await shards.db.notaryEvent.findMany({ ...latestFirst, take: MOST_EVENTS });
    const vote = await shards.db.collationVote.findFirst(latestFirst);
    if (rows.length === 0 && !vote) throw doesNotExist("No indexed log names this address as a notary");
    const described = describeNotary(shards, {
      notary: address,
      latest: rows[0],
      lastVotePeriod: vote?.period ?? null,
    });
    return {
      data: { ...described, events: rows.map((row) => describeEvent(shards, row)) },
      coverage: coverageOf(shards),
    };
  });

const vote = z.object({ shard: integer, period: integer, block_number: integer });
export type NotaryVote = z.infer<typeof vote>;

export const listNotaryVotes = shardProcedure
  .meta({ ...rest("/v1/notaries/{address}/votes", "A notary's votes, latest first"), cost: 2, csv: true })
  .input(pairPageInput.extend(notaryInput.shape))
  .output(coveredPageOf(vote))
  .query(async ({ ctx: { shards }, input: { address, cursor, limit } }) => {
    const { where, orderBy } = logsFrom(cursor);
    const { rows, next_cursor } = await readPage<Row.CollationVote>(limit, logKey, (take) =>
      shards.db.collationVote.findMany({ where: { ...where, notary: address }, orderBy, take }),
    );
    const data = rows.map(({ shard, period, block }) => ({ shard, period, block_number: block }));
    return { data, next_cursor, coverage: coverageOf(shards) };
  });
