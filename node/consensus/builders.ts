import * as lodestar from "@lodestar/state-transition";
import { processBuilderDepositRequest, processBuilderExitRequest } from "@lodestar/state-transition/block";
import type { gloas } from "@lodestar/types";
import { bytesEqual } from "../../core/bytes.ts";
import type { Epoch, Gwei } from "../../core/chain/units.ts";
import { cached } from "./lodestar/cached-state.ts";
import { settlePaymentBeforeRequests } from "./lodestar/departures.ts";
import type { GloasState } from "./state.ts";

/** Gloas's rules for builders and their bids. */

export function isActiveBuilder(builder: gloas.Builder, finalizedEpoch: Epoch): boolean {
  return lodestar.isActiveBuilder(builder, finalizedEpoch);
}

export function canBuilderCoverBid(state: GloasState, builder: number, amount: Gwei): boolean {
  return lodestar.canBuilderCoverBid(cached(state), builder, amount);
}

export function isGasLimitTargetCompatible(parentGasLimit: bigint, gasLimit: bigint, target: bigint): boolean {
  return lodestar.isGasLimitTargetCompatible(parentGasLimit, gasLimit, target);
}

export function getBuilderPaymentQuorumThreshold(state: GloasState): Gwei {
  return lodestar.getBuilderPaymentQuorumThreshold(cached(state));
}

/** A withdrawal names a builder by a flag in its `validator_index`. Null if it is a validator's withdrawal. */
export function builderOfWithdrawal(validatorIndex: number): number | null {
  return lodestar.isBuilderIndex(validatorIndex) ? lodestar.convertValidatorIndexToBuilderIndex(validatorIndex) : null;
}

/**
 * Whether each builder deposit, and then each builder exit, that a block applies took effect. The spec ignores a bad
 * request silently, so this applies them one at a time to a copy of the state, and sees whether the registry changed.
 */
export function builderRequestOutcomes(body: gloas.BeaconBlockBody, before: GloasState): boolean[] {
  const { builderDeposits, builderExits } = body.parentExecutionRequests;
  if (builderDeposits.length + builderExits.length === 0) return [];
  const state = cached(before).clone(true);
  settlePaymentBeforeRequests(state, body.signedExecutionPayloadBid.message);
  const changesRegistry = (apply: () => void) => {
    const root = state.builders.hashTreeRoot();
    apply();
    return !bytesEqual(root, state.builders.hashTreeRoot());
  };
  return [
    ...builderDeposits.map((request) => changesRegistry(() => processBuilderDepositRequest(state, request))),
    ...builderExits.map((request) => changesRegistry(() => processBuilderExitRequest(state, request))),
  ];
}
