import { runShards, type ShardsOptions } from "../../../node/shards/run-shards.ts";
import type { RoleContext } from "../roles/context.ts";
import { connectRole } from "../roles/dependencies.ts";

export function run(options: ShardsOptions, context: RoleContext): Promise<void> {
  return runShards(options, connectRole(options.databaseUrl, 3, context), context.ready);
}
