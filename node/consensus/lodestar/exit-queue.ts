import { type CachedBeaconStateAllForks, computeActivationExitEpoch } from "@lodestar/state-transition";

/**
 * Corrects the exit queue that Lodestar caches for a state from before Electra. If the last exit epoch is full, Lodestar
 * moves on to the next one as it loads the state. The spec decides that only when the next exit comes, and by then the
 * churn limit may have risen and made room.
 */
export function restoreExitQueue({ epochCtx, validators }: CachedBeaconStateAllForks): void {
  if (epochCtx.exitQueueChurn > 0 || epochCtx.exitQueueEpoch === computeActivationExitEpoch(epochCtx.epoch)) return;
  epochCtx.exitQueueEpoch--;
  validators.forEachValue(({ exitEpoch }) => {
    if (exitEpoch === epochCtx.exitQueueEpoch) epochCtx.exitQueueChurn++;
  });
}
