import { bytesEqual, fromHex, toHex } from "../../core/bytes.ts";
import type { Prisma, Queries, Row } from "../../core/db/client.ts";
import { type CollationHeader, decodeLog, type ManagerEvent, type NotaryVote } from "../../core/shards/decode-log.ts";
import type { ManagerLog } from "../../core/shards/jobs.ts";
import { hashTail, type ManagerRules } from "../../core/shards/manager.ts";

export interface ShardRows {
  collations: Prisma.CollationCreateManyInput[];
  collation_votes: Prisma.CollationVoteCreateManyInput[];
  notary_events: Prisma.NotaryEventCreateManyInput[];
  skipped_logs: Prisma.SkippedLogCreateManyInput[];
}

type Known = Pick<Row.Collation, "shard" | "period" | "bodyRoot" | "hashTail" | "score" | "votes">;

/** Enough for any log of the four dialects. */
const SKIPPED_DATA_BYTES = 4160;

/** Turns logs into rows. One that does not decode, or that a contract would have refused, is recorded as skipped. */
export async function admitLogs(
  tx: Queries,
  rules: ManagerRules,
  fromPeriod: number,
  logs: readonly ManagerLog[],
): Promise<ShardRows> {
  const decoded = logs.map((log) => ({ log, event: decodeLog(log, rules) }));
  const parents = decoded.flatMap(({ event }) =>
    event.is === "header" && "score" in event.header ? [hashTail(event.header.parentHash)] : [],
  );
  // The votes are counted afresh, as some may just have been revoked.
  const known = await tx.$queryRaw<Known[]>`
    SELECT shard, period, body_root AS "bodyRoot", hash_tail AS "hashTail", score,
      (SELECT count(*)::int FROM collation_votes v WHERE (v.shard, v.period) = (c.shard, c.period)) AS votes
    FROM collations c WHERE period >= ${fromPeriod} OR hash_tail = ANY(${parents}::bytea[])`;
  const admission = new Admission(rules, known);
  for (const { log, event } of decoded) admission.add(log, event);
  return admission.rows;
}

class Admission {
  readonly rows: ShardRows = { collations: [], collation_votes: [], notary_events: [], skipped_logs: [] };
  readonly #rules: ManagerRules;
  readonly #byPeriod = new Map<string, Known>();
  readonly #byHash = new Map<string, Known>();

  constructor(rules: ManagerRules, known: readonly Known[]) {
    this.#rules = rules;
    for (const collation of known) this.#remember(collation);
  }

  add(log: ManagerLog, event: ManagerEvent): void {
    const reason = this.#admit(log, event);
    if (reason === null) return;
    const data = fromHex(log.data);
    this.rows.skipped_logs.push({
      ...positionOf(log),
      transactionHash: fromHex(log.transactionHash),
      topics: log.topics,
      data: data.subarray(0, SKIPPED_DATA_BYTES),
      dataLength: data.length,
      reason,
    });
  }

  /** This and the next two return why the log is skipped, or null. */
  #admit(log: ManagerLog, event: ManagerEvent): string | null {
    if (event.is === "malformed") return event.reason;
    if (event.is === "header") return this.#admitHeader(log, event.header);
    if (event.is === "vote") return this.#admitVote(log, event.vote);
    this.rows.notary_events.push({ ...positionOf(log), ...event.entry });
    return null;
  }

  #admitHeader(log: ManagerLog, header: CollationHeader): string | null {
    const { shard, period } = header;
    if (period === 0) return "period 0 can have no header";
    if (this.#byPeriod.has(`${shard}/${period}`)) return `shard ${shard} has a header in period ${period} already`;
    let parent: Known | undefined;
    if ("score" in header) {
      parent = this.#byHash.get(`${shard}/${toHex(hashTail(header.parentHash))}`);
      // A parent that is not indexed may be from before the start block, and then any score above 1 can be right.
      const parentScore = header.parentHash.some(Boolean) ? (parent?.score ?? Math.max(1, header.score - 1)) : 0;
      if (header.score !== parentScore + 1) return `its score is ${header.score}, and not one more than its parent's`;
    }
    const row = { score: null, ...header, hashTail: header.hash && hashTail(header.hash), votes: 0 };
    this.rows.collations.push({
      ...row,
      ...positionOf(log),
      transactionHash: fromHex(log.transactionHash),
      parentPeriod: parent?.period ?? null,
    });
    this.#remember(row);
    return null;
  }

  /** An address that holds several seats votes once for each, so it is the logs that count. */
  #admitVote(log: ManagerLog, { shard, period, bodyRoot, notary }: NotaryVote): string | null {
    const header = this.#byPeriod.get(`${shard}/${period}`);
    if (!header || header.score !== null)
      return `no header to vote on is indexed for shard ${shard} in period ${period}`;
    if (!bytesEqual(header.bodyRoot, bodyRoot)) return "it votes for another chunk root than the header's";
    if (header.votes >= this.#rules.committeeSize) return `all ${this.#rules.committeeSize} seats have voted already`;
    header.votes++;
    this.rows.collation_votes.push({ ...positionOf(log), shard, period, notary });
    return null;
  }

  #remember(collation: Known): void {
    const { shard, period, score, hashTail: tail } = collation;
    this.#byPeriod.set(`${shard}/${period}`, collation);
    if (score !== null && tail) this.#byHash.set(`${shard}/${toHex(tail)}`, collation);
  }
}

function positionOf({ block, logIndex }: ManagerLog) {
  return { block, logIndex };
}
