import { type Epoch, MAX_STORED_INTEGER, type ValidatorIndex } from "@core/chain/units.ts";
import { Prisma } from "@core/db/client.ts";
import type { IndexView } from "@core/index/view.ts";
import { CLASS, STAGES } from "../queries/registry.ts";

/** The activation and exit queues, which no state lists: they follow from the registry. */
export type ValidatorQueue = "activations" | "exits";

export interface Waiting {
  index: ValidatorIndex;
  position: number;
  /** Its place among those that have no epoch yet, and when the first of them became eligible. */
  unscheduled_position: number;
  first_eligibility: Epoch | null;
  effective_balance: bigint;
  eligibility_epoch: Epoch;
  /** Of its activation or exit, once that is set. */
  due: Epoch | null;
}

export interface QueueSize {
  length: number;
  unscheduled: number;
  amount: string;
  last_due: Epoch | null;
  /** Of the unscheduled. */
  first_eligibility: Epoch | null;
  last_eligibility: Epoch | null;
}

/** The registry's indexes begin with `validator_class`, whose last two bits are the stage of life. */
function inStages(...stages: number[]): Prisma.Sql {
  const classes = Array.from({ length: 32 }, (_, each) => each).filter((each) => stages.includes(each % 4));
  return Prisma.sql`${CLASS} IN (${Prisma.raw(classes.join())})`;
}

/** The validators that have no activation epoch, or a later one than this. */
export function notActivatedBy(epoch: Epoch): Prisma.Sql {
  return Prisma.sql`${inStages(...Object.values(STAGES))} AND coalesce(activation_epoch, ${Prisma.raw(`${MAX_STORED_INTEGER}`)}) > ${epoch}`;
}

function members(queue: ValidatorQueue, epoch: Epoch): Prisma.Sql {
  const columns = Prisma.sql`index, effective_balance, coalesce(eligibility_epoch, 0) AS eligibility_epoch`;
  return queue === "activations"
    ? Prisma.sql`SELECT ${columns}, activation_epoch AS due FROM validators
        WHERE ${notActivatedBy(epoch)} AND eligibility_epoch IS NOT NULL`
    : Prisma.sql`SELECT ${columns}, exit_epoch AS due FROM validators
        WHERE ${inStages(STAGES.leaving, STAGES.emptied)} AND coalesce(exit_epoch, ${Prisma.raw(`${MAX_STORED_INTEGER}`)}) > ${epoch}`;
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

/** From the front, or from the validator `from` while that still waits. */
export function findWaitingValidators(
  { db }: IndexView,
  queue: ValidatorQueue,
  epoch: Epoch,
  { from, only, take }: { from?: ValidatorIndex; only?: ValidatorIndex; take: number },
): Promise<Waiting[]> {
  return db.$queryRaw<Waiting[]>`
    WITH line AS (
      SELECT *, (row_number() OVER turn)::int AS position,
        (row_number() OVER turn - count(due) OVER turn)::int AS unscheduled_position,
        min(eligibility_epoch) FILTER (WHERE due IS NULL) OVER turn AS first_eligibility
      FROM (${members(queue, epoch)}) waiting WINDOW turn AS (ORDER BY due, eligibility_epoch, index ROWS UNBOUNDED PRECEDING)
    )
    SELECT * FROM line
    WHERE position >= coalesce((SELECT position FROM line WHERE index = ${from ?? -1}), 1)
      AND ${only === undefined ? Prisma.sql`true` : Prisma.sql`index = ${only}`}
    ORDER BY position LIMIT ${take}`;
}

/** How many validators exit in this epoch. */
export async function countExitsIn({ db }: IndexView, epoch: Epoch): Promise<number> {
  const [{ count }] = await db.$queryRaw<[{ count: number }]>`
    SELECT count(*)::int FROM (${members("exits", epoch - 1)}) waiting WHERE due = ${epoch}`;
  return count;
}
