import type { CachedBeaconStateAllForks } from "@lodestar/state-transition";
import { computeUnrealizedCheckpoints } from "@lodestar/state-transition/epoch";
import type { Root, Slot } from "@lodestar/types";
import { packAttestations } from "./attestations.ts";
import { offlineAt } from "./availability.ts";
import { type BuiltBlock, buildBlock } from "./block.ts";
import type { Context } from "./context.ts";
import { dueOperations, noOperations } from "./operations.ts";
import { hasOrphanSlot, isOrphanSlot } from "./orphans.ts";

/** The canonical block at `state.slot`, or null if that slot is missed. */
export function proposeCanonical(context: Context, state: CachedBeaconStateAllForks): BuiltBlock | null {
  if (isProposerSlashed(state) || isMissed(context, state)) return null;
  const replacesOrphans = hasOrphanSlot(context, state.latestBlockHeader.slot + 1, state.slot - 1);
  return buildBlock(context, state, {
    attestations: packAttestations(context, state, state.slot - 1),
    operations: dueOperations(context, state),
    acceptsRoot: (root) => !replacesOrphans || winsTies(root),
  });
}

/**
 * A block of a branch that forks off after the canonical block at `tipSlot`.
 * Nobody votes for the branch: it carries only votes from before the fork, and none that would justify an epoch.
 */
export function proposeOrphan(context: Context, state: CachedBeaconStateAllForks, tipSlot: Slot): BuiltBlock | null {
  if (isProposerSlashed(state)) return null;
  const plan = { operations: noOperations(), acceptsRoot: (root: Root) => !winsTies(root) };
  const withVotes = buildBlock(context, state, { ...plan, attestations: packAttestations(context, state, tipSlot) });
  if (unrealizedJustifiedEpoch(withVotes.post) === unrealizedJustifiedEpoch(state)) return withVotes;
  return buildBlock(context, state, { ...plan, attestations: [] });
}

/**
 * Until its child brings votes, a block that replaces orphans weighs the same as they do, and fork choice takes the
 * higher root. With orphans in the lower half of the range and their replacement in the upper, the reorg is immediate.
 */
function winsTies(root: Root): boolean {
  return (root[0] ?? 0) >= 0x80;
}

function isMissed(context: Context, { slot, epochCtx }: CachedBeaconStateAllForks): boolean {
  const { random, scenario } = context;
  if (scenario.missedSlots.includes(slot)) return true;
  // Chance must not keep an orphan at the head, nor swallow graffiti that the scenario asks for.
  if (isOrphanSlot(context, slot - 1) || scenario.graffiti.some((entry) => entry.slot === slot)) return false;
  const isOffline = offlineAt(context, slot);
  return random.fraction("missed slot", slot) < scenario.missedSlotRate || isOffline(epochCtx.getBeaconProposer(slot));
}

function isProposerSlashed(state: CachedBeaconStateAllForks): boolean {
  return state.validators.getReadonly(state.epochCtx.getBeaconProposer(state.slot)).slashed;
}

function unrealizedJustifiedEpoch(state: CachedBeaconStateAllForks): number {
  return computeUnrealizedCheckpoints(state).justifiedCheckpoint.epoch;
}
