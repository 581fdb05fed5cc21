import { forgetLogs } from "../../../node/shards/register.ts";
import type { StorageFlags } from "../flags/storage.ts";
import { withCurrentDatabase } from "../maintenance/attach.ts";

export function resetCollations(flags: StorageFlags): Promise<void> {
  return withCurrentDatabase(flags, async (db) => {
    await db.$transaction(forgetLogs);
    console.log("The contract's logs are forgotten, and the bodies kept. A node reads from its start block again.");
  });
}
