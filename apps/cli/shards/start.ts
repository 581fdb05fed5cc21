import { withClient } from "../../../core/db/connection.ts";
import type { ShardsOptions } from "../../../node/shards/run-shards.ts";
import type { Supervisor } from "../supervisor.ts";
import type { ShardsChoice } from "./flags.ts";

/**
 * Starts the contract's follower, or else hides the pages of an earlier one. Either waits for the node, since only
 * the command whose node holds the database may say. If that fails to start, the supervisor tells why.
 */
export async function startShards(
  supervisor: Supervisor,
  node: { ready: Promise<string> },
  choice: ShardsChoice | null,
  index: Omit<ShardsOptions, keyof ShardsChoice>,
): Promise<void> {
  if ((await node.ready.catch(() => null)) === null) return;
  if (choice) await supervisor.start("shards", { ...choice, ...index }).ready;
  else await withClient(index.databaseUrl, (client) => client.query("UPDATE shard_manager SET enabled = false"));
}
