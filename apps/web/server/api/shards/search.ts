import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import type { Queries } from "../../../../../core/db/client.ts";
import { hashTail } from "../../../../../core/shards/manager.ts";
import { parseLooseHex } from "../../../shared/ids.ts";
import { findManager } from "./procedure.ts";

export const SHARD_MATCHES = ["shard", "collation", "notary"] as const;

interface ShardMatch {
  kind: (typeof SHARD_MATCHES)[number];
  id: string;
}

/** Finds a collation by header hash, body root or transaction hash. Of several matches, the latest canonical one wins. */
async function matchCollation(db: Queries, hash: Bytes): Promise<ShardMatch[]> {
  const rows = await db.$queryRaw<{ id: string }[]>`
    SELECT shard || '/' || period AS id FROM collations
    WHERE hash_tail = ${hashTail(hash)} OR body_root = ANY(${hash}::bytea || ARRAY(
      SELECT unnest(ARRAY[patricia_root, merkle_root])
      FROM collation_transactions JOIN collation_bodies ON digest = body_digest WHERE hash = ${hash}))
    ORDER BY canonical DESC, period DESC, shard LIMIT 1`;
  return rows.map(({ id }) => ({ kind: "collation", id }));
}

async function matchNotary(db: Queries, notary: Bytes): Promise<ShardMatch[]> {
  const found =
    (await db.notaryEvent.findFirst({ where: { notary } })) ??
    (await db.collationVote.findFirst({ where: { notary } }));
  return found ? [{ kind: "notary", id: toHex(notary) }] : [];
}

/** A bare number is never taken for a shard: that takes "shard 3", and a collation "shard 3 period 12". */
export async function matchShards(db: Queries, query: string): Promise<ShardMatch[]> {
  const [, shard, period] = /^shard[:\s]+(\d{1,4})(?:[,\s]+period[:\s]+(\d{1,9}))?$/i.exec(query) ?? [];
  const subject = query.replace(/^(collation|notary)[:\s]+/i, "");
  const [hash, address] = [parseLooseHex(subject, 32), parseLooseHex(subject, 20)];
  const manager = (shard || hash || address) && (await findManager(db));
  if (!manager) return [];
  if (hash) return matchCollation(db, hash);
  if (address) return matchNotary(db, address);
  if (Number(shard) >= manager.shardCount) return [];
  if (!period) return [{ kind: "shard", id: String(Number(shard)) }];
  const found = await db.collation.findFirst({ where: { shard: Number(shard), period: Number(period) } });
  return found ? [{ kind: "collation", id: `${found.shard}/${found.period}` }] : [];
}
