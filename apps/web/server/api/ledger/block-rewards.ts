import { z } from "zod";
import type { Row } from "../../../../../core/db/client.ts";
import { gwei } from "../common/outputs.ts";

export const blockRewards = z.object({
  total: gwei,
  attestations: gwei,
  sync_aggregate: gwei,
  proposer_slashings: gwei,
  attester_slashings: gwei,
});

/** What the block pays its proposer on the consensus layer. Null where no state was replayed over it. */
export function describeBlockRewards(block: Row.Block): z.infer<typeof blockRewards> | null {
  const attestations = block.attestationsReward;
  if (attestations === null) return null;
  const syncAggregate = block.syncAggregateReward ?? 0n;
  const proposerSlashings = block.proposerSlashingsReward ?? 0n;
  const attesterSlashings = block.attesterSlashingsReward ?? 0n;
  return {
    total: String(attestations + syncAggregate + proposerSlashings + attesterSlashings),
    attestations: String(attestations),
    sync_aggregate: String(syncAggregate),
    proposer_slashings: String(proposerSlashings),
    attester_slashings: String(attesterSlashings),
  };
}
