import * as lodestar from "@lodestar/state-transition";
import type { AttesterSlashing, capella, phase0 } from "@lodestar/types";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import { cached } from "./lodestar/cached-state.ts";
import type { State } from "./state.ts";

/** Checks of operations that are not in a block yet. */

/** The validators that signed both attestations, whether or not they can still be slashed. */
export function getAttesterSlashableIndices(slashing: AttesterSlashing): ValidatorIndex[] {
  return lodestar.getAttesterSlashableIndices(slashing);
}

/** The checks of `process_proposer_slashing`, except for the signatures. */
export function assertValidProposerSlashing(state: State, slashing: phase0.ProposerSlashing): void {
  const { config, epochCtx, slot, validators } = cached(state);
  const proposer = validators.getReadonly(slashing.signedHeader1.message.proposerIndex);
  lodestar.assertValidProposerSlashing(config, epochCtx.pubkeyCache, slot, slashing, proposer, false);
}

/** Checks that the two attestations are well formed and conflict. It does not verify their signatures. */
export function assertValidAttesterSlashing(state: State, slashing: AttesterSlashing): void {
  const { config, epochCtx, slot, validators } = cached(state);
  lodestar.assertValidAttesterSlashing(config, epochCtx.pubkeyCache, slot, validators.length, slashing, false);
}

/** The checks of `process_bls_to_execution_change`, with the signature. The validator must exist. */
export function isValidBlsToExecutionChange(state: State, change: capella.SignedBLSToExecutionChange): boolean {
  const validator = state.validators.getReadonly(change.message.validatorIndex);
  return lodestar.isValidBlsToExecutionChange(state.config, validator, change).valid;
}
