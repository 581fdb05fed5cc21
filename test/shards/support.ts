import { appRouter } from "../../apps/web/server/api/router.ts";
import { openDatabase } from "../../core/db/client.ts";
import { forgetLogs, registerManager } from "../../node/shards/register.ts";
import { emptyDatabase } from "../support/database.ts";

/** The parameters of the 2018 contract's own tests. */
export const SETTINGS = {
  demo: false,
  address: `0x${"cc".repeat(20)}`,
  firstBlock: 0,
  shardCount: 10,
  periodLength: 10,
  committeeSize: 6,
  quorum: 4,
  notaryLockup: 30,
};

/** A database with no beacon chain, of which the shards' procedures need nothing. */
export async function openShardIndex() {
  const url = await emptyDatabase();
  const db = openDatabase(url);
  const read = (answer) => db.$transaction((tx) => answer({ db: tx }), { isolationLevel: "RepeatableRead" });
  return {
    url,
    db,
    api: appRouter.createCaller({ read }).shards,
    async startAnew(settings) {
      await db.$transaction(forgetLogs);
      await db.collationTransaction.deleteMany();
      await db.collationBody.deleteMany();
      await registerManager(db, { ...SETTINGS, ...settings }, "the index");
    },
    /** Every row that comes from logs, in a form that is equal however they came about. */
    async dump() {
      const tables = ["collations", "collation_votes", "notary_events", "skipped_logs", "shard_totals"];
      const rowsOf = (table) =>
        db.$queryRawUnsafe(
          `SELECT to_jsonb(t) AS row FROM ${table} t ${table === "shard_totals" ? "WHERE (collations, chain_length) <> (0, 0)" : ""} ORDER BY 1`,
        );
      return Object.fromEntries(await Promise.all(tables.map(async (table) => [table, await rowsOf(table)])));
    },
  };
}
