import { UserError } from "../../core/errors.ts";
import { MAX_STATE_BYTES } from "../../node/encoding/limits.ts";
import type { HistoryOptions } from "../../node/history/fill-history.ts";
import { checkInputFile } from "../../node/input-file.ts";
import type { HistoryFlags } from "./flags/node.ts";
import type { SourceChoice } from "./roles/node.ts";

export const NEEDS_NETWORK = "needs a network: pass --network NAME, --testnet-dir DIR or --beacon-api URL";

export async function chooseHistory(flags: HistoryFlags, source: SourceChoice): Promise<HistoryOptions> {
  const { genesisBackfill = false, disableBackfillRateLimiting, reconstructHistoricStates, historicState } = flags;
  if (historicState && !reconstructHistoricStates)
    throw new UserError("--historic-state needs --reconstruct-historic-states");
  if (source.type === "demo" && (genesisBackfill || reconstructHistoricStates)) {
    throw new UserError(`--${genesisBackfill ? "genesis-backfill" : "reconstruct-historic-states"} ${NEEDS_NETWORK}`);
  }
  if (reconstructHistoricStates && flags.retainDays) {
    throw new UserError("--reconstruct-historic-states and --retain-days cannot be used together; reconstruct first");
  }
  const { backfillEpochs } = flags;
  if (genesisBackfill && backfillEpochs !== undefined) {
    throw new UserError("--genesis-backfill and --backfill-epochs cannot be used together");
  }
  if (reconstructHistoricStates && backfillEpochs === 0) {
    throw new UserError("--reconstruct-historic-states needs old blocks, and --backfill-epochs 0 turns backfill off");
  }
  if (historicState) await checkInputFile(historicState, MAX_STATE_BYTES);
  const reconstruct = reconstructHistoricStates ? { statePath: historicState || null } : null;
  return { genesisBackfill, backfillEpochs, rateLimited: !disableBackfillRateLimiting, reconstruct };
}
