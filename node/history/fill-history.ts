import { join } from "node:path";
import { UserError } from "../../core/errors.ts";
import { computeStartSlotAtEpoch } from "../consensus/slots.ts";
import { backfill, type HistoryDependencies } from "./backfill.ts";
import { Reconstruction } from "./reconstruct.ts";

export interface HistoryOptions {
  genesisBackfill: boolean;
  /** How many epochs behind the head backfill goes. The default is the spec's retention period, and 0 turns it off. */
  backfillEpochs?: number | undefined;
  rateLimited: boolean;
  /** Null turns reconstruction off. With a null `statePath` it starts from genesis. */
  reconstruct: { statePath: string | null } | null;
}

/** Backfills blocks, and replays states over them if asked to, once the node has caught up with the network. */
export async function fillHistory(
  options: HistoryOptions & { dataDir: string },
  dependencies: HistoryDependencies,
): Promise<void> {
  const { archive, chain, feed } = dependencies;
  if (options.backfillEpochs === 0) return;
  const namingFlag = (error: unknown) =>
    Promise.reject(
      error instanceof UserError ? new UserError(`--reconstruct-historic-states: ${error.message}`) : error,
    );
  const own = { ...dependencies, feed: feed.sibling() };
  const directory = join(options.dataDir, "history");
  const reconstruction =
    options.reconstruct && (await Reconstruction.open({ ...options.reconstruct, directory }, own).catch(namingFlag));
  await archive.synced;

  // The spec's MIN_EPOCHS_FOR_BLOCK_REQUESTS, which is as far back as every beacon node keeps blocks.
  const { MIN_VALIDATOR_WITHDRAWABILITY_DELAY, CHURN_LIMIT_QUOTIENT } = chain.config;
  const epochs = options.backfillEpochs ?? MIN_VALIDATOR_WITHDRAWABILITY_DELAY + Math.floor(CHURN_LIMIT_QUOTIENT / 2);
  const wanted = options.genesisBackfill ? 0 : Math.max(0, chain.head().slot - computeStartSlotAtEpoch(epochs));
  await Promise.all([
    backfill(
      { oldestSlot: Math.min(wanted, reconstruction?.startSlot ?? wanted), rateLimited: options.rateLimited },
      dependencies,
    ),
    reconstruction?.run().catch(namingFlag),
  ]);
}
