import { hasCompoundingWithdrawalCredential } from "@lodestar/state-transition";
import type { BeaconBlockBody } from "@lodestar/types";
import { bytesEqual } from "../../core/bytes.ts";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import type { Arrivals, BlockFacts } from "../../core/queue/jobs.ts";
import { findValidator, type State } from "./state.ts";

export interface BlockEffects {
  before: State;
  after: State;
  slashed: readonly { validator: ValidatorIndex }[];
  arrivals: Arrivals | undefined;
}

export interface Verdicts {
  accepted: BlockFacts["accepted"];
  /** Whose credentials became compounding ones. */
  switched: ValidatorIndex[];
}

/** Which of a block's execution requests took effect. Each effect in the state goes to the first request that can cause it. */
export function judgeRequests(body: BeaconBlockBody, { before, after, slashed, arrivals }: BlockEffects): Verdicts {
  const switched: ValidatorIndex[] = [];
  if (!("executionRequests" in body) || !arrivals)
    return { accepted: { withdrawals: [], consolidations: [] }, switched };
  const record = (state: State, validator: ValidatorIndex) => state.validators.getReadonly(validator);
  const ownedBy = (address: Uint8Array, pubkey: Uint8Array) => {
    const validator = findValidator(before, pubkey);
    if (validator === null) return null;
    return bytesEqual(record(after, validator).withdrawalCredentials.subarray(12), address) ? validator : null;
  };

  const exitExplained = new Set([
    ...body.voluntaryExits.map(({ message }) => message.validatorIndex),
    ...[...slashed, ...arrivals.consolidations].map(({ validator }) => validator),
  ]);
  const queuedWithdrawals = [...arrivals.withdrawals];
  const withdrawals = body.executionRequests.withdrawals.map(({ sourceAddress, validatorPubkey, amount }) => {
    const validator = ownedBy(sourceAddress, validatorPubkey);
    if (validator === null) return false;
    if (amount > 0n) return takeIf(queuedWithdrawals, (next) => next.validator === validator);
    if (exitExplained.has(validator)) return false;
    exitExplained.add(validator);
    return record(before, validator).exitEpoch !== record(after, validator).exitEpoch;
  });

  const queuedConsolidations = [...arrivals.consolidations];
  const consolidations = body.executionRequests.consolidations.map(({ sourceAddress, sourcePubkey, targetPubkey }) => {
    const [source, target] = [ownedBy(sourceAddress, sourcePubkey), findValidator(before, targetPubkey)];
    if (source === null) return false;
    if (source !== target)
      return takeIf(queuedConsolidations, (next) => next.validator === source && next.target === target);
    const compounds = (state: State) => hasCompoundingWithdrawalCredential(record(state, source).withdrawalCredentials);
    if (compounds(before) || !compounds(after) || switched.includes(source)) return false;
    switched.push(source);
    return true;
  });
  return { accepted: { withdrawals, consolidations }, switched };
}

function takeIf<Entry>(entries: Entry[], matches: (next: Entry) => boolean): boolean {
  const [next] = entries;
  if (next === undefined || !matches(next)) return false;
  entries.shift();
  return true;
}
