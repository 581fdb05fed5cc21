import { BitArray } from "@chainsafe/ssz";
import { DOMAIN_SYNC_COMMITTEE } from "@lodestar/params";
import {
  type CachedBeaconStateAllForks,
  computeSigningRoot,
  G2_POINT_AT_INFINITY,
  getBlockRootAtSlot,
} from "@lodestar/state-transition";
import { type altair, ssz } from "@lodestar/types";
import { offlineAt } from "./availability.ts";
import type { Context } from "./context.ts";

/** The sync committee's signature over the parent of the block at `state.slot`. */
export function syncAggregate(context: Context, state: CachedBeaconStateAllForks): altair.SyncAggregate {
  const { keys, random, scenario } = context;
  const signedSlot = state.slot - 1;
  const isOffline = offlineAt(context, signedSlot);
  const seats = Array.from(state.epochCtx.currentSyncCommitteeIndexed.validatorIndices);
  const takesPart = (validator: number) =>
    !isOffline(validator) && random.fraction("sync", signedSlot, validator) >= scenario.missedSyncRate;

  const signers = seats.filter(takesPart);
  const domain = state.config.getDomain(state.slot, DOMAIN_SYNC_COMMITTEE, signedSlot);
  const signingRoot = computeSigningRoot(ssz.Root, getBlockRootAtSlot(state, signedSlot), domain);
  return {
    syncCommitteeBits: BitArray.fromBoolArray(seats.map(takesPart)),
    syncCommitteeSignature: signers.length > 0 ? keys.sign(state, signers, signingRoot) : G2_POINT_AT_INFINITY,
  };
}
