import type { ChainConfig } from "@lodestar/config";
import { ssz } from "@lodestar/types";
import type { Epoch } from "../../core/chain/units.ts";

/** Limits of Gloas's p2p-interface.md that follow from a config. */

/** `compute_min_epochs_for_block_requests`, for envelopes too. It follows the weak subjectivity period. */
export function minEpochsForGloasBlockRequests(config: ChainConfig): Epoch {
  const [exit, consolidation] = [config.CHURN_LIMIT_QUOTIENT_GLOAS, config.CONSOLIDATION_CHURN_LIMIT_QUOTIENT];
  const churnQuotient = Math.floor((3 * exit * consolidation) / (2 * consolidation + 3 * exit));
  return config.MIN_VALIDATOR_WITHDRAWABILITY_DELAY + Math.floor(churnQuotient / 2);
}

/** `compute_max_data_column_sidecar_size`: a cell and a proof for each blob, at the schedule's largest count. */
export function maxGloasColumnSize({ MAX_BLOBS_PER_BLOCK_ELECTRA, BLOB_SCHEDULE }: ChainConfig): number {
  const blobs = Math.max(MAX_BLOBS_PER_BLOCK_ELECTRA, ...BLOB_SCHEDULE.map((entry) => entry.MAX_BLOBS_PER_BLOCK));
  return ssz.gloas.DataColumnSidecar.minSize + blobs * (ssz.fulu.Cell.fixedSize + ssz.deneb.KZGProof.fixedSize);
}
