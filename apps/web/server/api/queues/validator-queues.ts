import { type Epoch, MAX_STORED_INTEGER, type ValidatorIndex } from "../../../../../core/chain/units.ts";
import { Prisma } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { CLASS, STAGES } from "../validators/registry.ts";

/** The activation and exit queues, which no state lists: they follow from the registry. */
export type ValidatorQueue = "activations" | "exits";

export interface QueuedValidator {
  index: ValidatorIndex;
  position: number;
  /** For one with no activation epoch yet: its position among those, and the eligibility epoch of the first of them. */
  unscheduled_position: number;
  first_eligibility: Epoch | null;
  effective_balance: bigint;
  eligibility_epoch: Epoch;
  /** Its activation or exit epoch, once that is set. */
  due: Epoch | null;
}

export interface QueueSize {
  length: number;
  unscheduled: number;
  amount: string;
  last_due: Epoch | null;
  /** The range of eligibility epochs among those that have no activation epoch yet. */
  first_eligibility: Epoch | null;
  last_eligibility: Epoch | null;
}

/** Stands for FAR_FUTURE_EPOCH. A literal and not a parameter, or Postgres would not match the indexes' expressions. */
const NEVER = Prisma.raw(`${MAX_STORED_INTEGER}`);

/** The indexes on `validators` begin with the SQL function `validator_class`, whose low two bits are one of `STAGES`. */
function inStages(...stages: number[]): Prisma.Sql {
  const classes = Array.from({ length: 32 }, (_, each) => each).filter((each) => stages.includes(each % 4));
  return Prisma.sql`${CLASS} IN (${Prisma.raw(classes.join())})`;
}

/** The validators that have no activation epoch, or a later one than this. */
export function notActivatedBy(epoch: Epoch): Prisma.Sql {
  return Prisma.sql`${inStages(...Object.values(STAGES))} AND coalesce(activation_epoch, ${NEVER}) > ${epoch}`;
}

function members(queue: ValidatorQueue, epoch: Epoch): Prisma.Sql {
  const columns = Prisma.sql`index, effective_balance, coalesce(eligibility_epoch, 0) AS eligibility_epoch`;
  return queue === "activations"
    ? Prisma.sql`SELECT ${columns}, activation_epoch AS due FROM validators
        WHERE ${notActivatedBy(epoch)} AND eligibility_epoch IS NOT NULL`
    : Prisma.sql`SELECT ${columns}, exit_epoch AS due FROM validators
        WHERE ${inStages(STAGES.leaving, STAGES.emptied)} AND coalesce(exit_epoch, ${NEVER}) > ${epoch}`;
}

export async function measureQueue({ db }: IndexView, queue: ValidatorQueue, epoch: Epoch): Promise<QueueSize> {
  const [size] = await db.$queryRaw<[QueueSize]>`
    SELECT count(*)::int AS length, (count(*) - count(due))::int AS unscheduled,
      coalesce(sum(effective_balance), 0)::text AS amount, max(due) AS last_due,
      min(eligibility_epoch) FILTER (WHERE due IS NULL) AS first_eligibility,
      max(eligibility_epoch) FILTER (WHERE due IS NULL) AS last_eligibility
    FROM (${members(queue, epoch)}) waiting`;
  return size;
}

/** A page of the queue in order. It starts at validator `from`, or at the beginning if that one has left the queue. */
export function findWaitingValidators(
  { db }: IndexView,
  queue: ValidatorQueue,
  epoch: Epoch,
  { from, only, take }: { from?: ValidatorIndex; only?: ValidatorIndex; take: number },
): Promise<QueuedValidator[]> {
  const place = Prisma.sql`turn, eligibility_epoch, index`;
  const start = Prisma.sql`(SELECT ${place} FROM start)`;
  // Those ahead are only counted: sorting a long queue takes longer than reading it.
  return db.$queryRaw<QueuedValidator[]>`
    WITH waiting AS (SELECT *, coalesce(due, ${NEVER}) AS turn FROM (${members(queue, epoch)}) members),
    start AS (
      SELECT ${place} FROM waiting WHERE index = ${only ?? from ?? -1} UNION ALL SELECT -1, -1, -1 ORDER BY 1 DESC LIMIT 1
    ),
    line AS (
      SELECT count(*) FILTER (WHERE (${place}) < ${start}) AS ahead, count(due) AS scheduled,
        min(eligibility_epoch) FILTER (WHERE due IS NULL) AS first_eligibility
      FROM waiting
    ),
    page AS (
      SELECT * FROM waiting WHERE ${only === undefined ? Prisma.sql`(${place}) >= ${start}` : Prisma.sql`index = ${only}`}
      ORDER BY ${place} LIMIT ${take}
    )
    SELECT index, effective_balance, eligibility_epoch, due, first_eligibility,
      (ahead + row_number() OVER turns)::int AS position,
      (ahead + row_number() OVER turns - scheduled)::int AS unscheduled_position
    FROM page, line WINDOW turns AS (ORDER BY ${place}) ORDER BY position`;
}

/** How many validators exit in this epoch. */
export async function countExitsIn({ db }: IndexView, epoch: Epoch): Promise<number> {
  const [{ count }] = await db.$queryRaw<[{ count: number }]>`
    SELECT count(*)::int FROM (${members("exits", epoch - 1)}) waiting WHERE due = ${epoch}`;
  return count;
}
