import type { ChainSpec } from "../core/chain/chain-spec.ts";
import type { Database } from "../core/db/client.ts";
import type { Logger } from "../core/log.ts";

export interface WorkerContext {
  db: Database;
  spec: ChainSpec;
  log: Logger;
}
