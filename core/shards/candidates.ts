import type { Prisma } from "../db/client.ts";

/** The collations of `CollationAdded`, each of which is a candidate for its shard's head. */
export const IS_CANDIDATE = { score: { not: null } } satisfies Prisma.CollationWhereInput;

/** The highest score, and then the oldest. A shard has one header a period, so that is the lowest period. */
export const CANDIDATE_ORDER = [
  { score: "desc" },
  { period: "asc" },
] satisfies Prisma.CollationOrderByWithRelationInput[];
