import type { Logger } from "../../../../core/log.ts";
import type { Chain } from "../../../chain/chain.ts";
import type { Availability } from "../availability/availability.ts";
import type { FetchDependencies } from "../availability/fetch-sidecars.ts";
import type { BlockProcessor } from "./block-processor.ts";

export type LookupResult = "imported" | "invalid" | "too_deep" | "failed" | "dropped";

/** What looking up a block and looking up a payload both need. */
export interface LookupDependencies extends FetchDependencies {
  chain: Chain;
  availability: Availability;
  importer: BlockProcessor;
  log: Logger;
  /** For an error that has to end the node. */
  onFatal(error: unknown): void;
}
