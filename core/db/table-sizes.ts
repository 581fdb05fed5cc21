import type { Queries } from "./client.ts";

export interface TableSize {
  name: string;
  /** With indexes, TOAST and partitions. */
  bytes: number;
  /** Postgres's estimate, as of its last analysis of the table. */
  rows: number;
}

/** Largest first. The queue's tables, if it is in Postgres, count as one. */
export async function readTableSizes(db: Queries): Promise<TableSize[]> {
  return db.$queryRaw<TableSize[]>`
    SELECT CASE WHEN n.nspname = 'bullmq' THEN 'job queue' ELSE coalesce(pg_partition_root(c.oid), c.oid)::regclass::text END AS name,
      sum(pg_total_relation_size(c.oid))::float8 AS bytes, sum(greatest(c.reltuples, 0))::float8 AS rows
    FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
    WHERE c.relkind = 'r' AND n.nspname IN ('public', 'partitions', 'bullmq')
    GROUP BY 1 ORDER BY 2 DESC, 1`;
}
