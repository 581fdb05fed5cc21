import type { BeaconBlockBody, electra, gloas } from "@lodestar/types";
import { bytesEqual } from "../../core/bytes.ts";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import type { Arrivals, BlockFacts } from "../../core/queue/jobs.ts";
import type { GloasState, State } from "../consensus/state.ts";
import { applyParentPayload } from "../consensus/state-transition.ts";
import { findValidator, hasCompoundingWithdrawalCredential } from "../consensus/validators.ts";
import { queuesAfterBlock } from "./queues.ts";

export interface BlockEffects {
  before: State;
  after: State;
  slashed: readonly { validator: ValidatorIndex }[];
  arrivals: Arrivals | undefined;
}

export interface RequestOutcomes {
  accepted: BlockFacts["accepted"];
  /** The validators that switched to compounding credentials. */
  switched: ValidatorIndex[];
}

const NO_OUTCOMES: RequestOutcomes = { accepted: { withdrawals: [], consolidations: [] }, switched: [] };

/** Which of the execution requests in a block's own payload took effect. They come after its operations. */
export function requestOutcomes(body: BeaconBlockBody, { slashed, ...effects }: BlockEffects): RequestOutcomes {
  if (!("executionRequests" in body)) return NO_OUTCOMES;
  const exiting = [
    ...body.voluntaryExits.map(({ message }) => message.validatorIndex),
    ...slashed.map(({ validator }) => validator),
  ];
  return matchRequestsToEffects(body.executionRequests, effects, exiting);
}

/**
 * From Gloas on a block first applies the requests of its parent's payload. That step is run again by itself here, to tell
 * its effects from those of the block's operations.
 */
export function parentRequestOutcomes(block: gloas.BeaconBlock, before: GloasState): RequestOutcomes {
  const requests = block.body.parentExecutionRequests;
  if (requests.withdrawals.length + requests.consolidations.length === 0) return NO_OUTCOMES;
  const after = applyParentPayload(before, block);
  return matchRequestsToEffects(requests, { before, after, arrivals: queuesAfterBlock(before, after)?.arrivals }, []);
}

/**
 * The spec ignores a bad request silently, so each change to the state is credited to the first request that can cause it.
 * `exiting` are validators whose exit has another cause in the block: a voluntary exit or a slashing.
 */
function matchRequestsToEffects(
  requests: electra.ExecutionRequests,
  { before, after, arrivals }: Omit<BlockEffects, "slashed">,
  exiting: readonly ValidatorIndex[],
): RequestOutcomes {
  if (!arrivals) return NO_OUTCOMES;
  const switched: ValidatorIndex[] = [];
  const record = (state: State, validator: ValidatorIndex) => state.validators.getReadonly(validator);
  const ownedBy = (address: Uint8Array, pubkey: Uint8Array) => {
    const validator = findValidator(before, pubkey);
    if (validator === null) return null;
    return bytesEqual(record(after, validator).withdrawalCredentials.subarray(12), address) ? validator : null;
  };

  const exitExplained = new Set([...exiting, ...arrivals.consolidations.map(({ validator }) => validator)]);
  const queuedWithdrawals = [...arrivals.withdrawals];
  const withdrawals = requests.withdrawals.map(({ sourceAddress, validatorPubkey, amount }) => {
    const validator = ownedBy(sourceAddress, validatorPubkey);
    if (validator === null) return false;
    if (amount > 0n) return takeIf(queuedWithdrawals, (next) => next.validator === validator);
    if (exitExplained.has(validator)) return false;
    exitExplained.add(validator);
    return record(before, validator).exitEpoch !== record(after, validator).exitEpoch;
  });

  const queuedConsolidations = [...arrivals.consolidations];
  const consolidations = requests.consolidations.map(({ sourceAddress, sourcePubkey, targetPubkey }) => {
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
