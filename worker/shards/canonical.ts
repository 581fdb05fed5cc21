import type { Queries } from "../../core/db/client.ts";
import { CANDIDATE_ORDER, IS_CANDIDATE } from "../../core/shards/candidates.ts";

/** Takes these periods' collations out of the totals before they change, and puts them back afterwards. */
export async function addToTotals(tx: Queries, fromPeriod: number, sign: 1 | -1): Promise<void> {
  await tx.$executeRaw`
    INSERT INTO shard_totals AS t (shard, collations, chain_length)
    SELECT shard, ${sign}::int * count(*), ${sign}::int * count(*) FILTER (WHERE canonical)
    FROM collations WHERE period >= ${fromPeriod} GROUP BY shard
    ON CONFLICT (shard) DO UPDATE
    SET collations = t.collations + excluded.collations, chain_length = t.chain_length + excluded.chain_length`;
}

/** Where notaries vote, a shard's chain is the headers that reached the quorum. */
export async function countVotes(tx: Queries, fromPeriod: number, quorum: number): Promise<void> {
  await tx.$executeRaw`
    UPDATE collations c SET (votes, canonical, elected_block) = (
      SELECT count(*), count(*) >= ${quorum}::int, (array_agg(block ORDER BY block))[${quorum}::int]
      FROM collation_votes v WHERE (v.shard, v.period) = (c.shard, c.period))
    WHERE period >= ${fromPeriod} AND score IS NULL`;
}

/**
 * Without notary votes, a shard's chain is the best candidate and its ancestors. Only rows after the fork from the old
 * chain are updated.
 */
export async function followBestCandidate(tx: Queries, shard: number): Promise<void> {
  const head = await tx.collation.findFirst({ where: { shard, ...IS_CANDIDATE }, orderBy: CANDIDATE_ORDER });
  if (!head) return;
  await tx.$executeRaw`
    WITH RECURSIVE route AS (
      SELECT period, parent_period, canonical FROM collations WHERE shard = ${shard} AND period = ${head.period}
      UNION ALL
      SELECT parent.* FROM route, LATERAL (
        SELECT period, parent_period, canonical FROM collations
        WHERE shard = ${shard} AND period = route.parent_period LIMIT 1) parent
      WHERE NOT route.canonical
    ), flipped AS (
      UPDATE collations SET canonical = NOT canonical
      WHERE shard = ${shard} AND period = ANY(ARRAY(
        SELECT period FROM route WHERE NOT canonical
        UNION ALL
        SELECT period FROM collations WHERE shard = ${shard} AND canonical AND score IS NOT NULL
          AND period > (SELECT coalesce(max(period), -1) FROM route WHERE canonical)))
      RETURNING canonical
    )
    UPDATE shard_totals
    SET chain_length = chain_length + (SELECT coalesce(sum(CASE WHEN canonical THEN 1 ELSE -1 END), 0) FROM flipped)
    WHERE shard = ${shard}`;
}
