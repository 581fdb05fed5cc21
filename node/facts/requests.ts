import { hasCompoundingWithdrawalCredential } from "@lodestar/state-transition";
import { processParentExecutionPayload } from "@lodestar/state-transition/block";
import type { BeaconBlockBody, electra, gloas } from "@lodestar/types";
import { bytesEqual } from "../../core/bytes.ts";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import type { Arrivals, BlockFacts } from "../../core/queue/jobs.ts";
import { queuesAfterBlock } from "./queues.ts";
import { findValidator, type GloasState, type State } from "./state.ts";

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

const NO_VERDICTS: Verdicts = { accepted: { withdrawals: [], consolidations: [] }, switched: [] };

/** Which of the execution requests in a block's own payload took effect. They come after its operations. */
export function judgeRequests(body: BeaconBlockBody, { slashed, ...effects }: BlockEffects): Verdicts {
  if (!("executionRequests" in body)) return NO_VERDICTS;
  const leaving = [
    ...body.voluntaryExits.map(({ message }) => message.validatorIndex),
    ...slashed.map(({ validator }) => validator),
  ];
  return judge(body.executionRequests, effects, leaving);
}

/** From Gloas on a block applies those of its parent's payload, before all else. So they are applied once more, alone. */
export function judgeParentRequests(block: gloas.BeaconBlock, before: GloasState): Verdicts {
  const requests = block.body.parentExecutionRequests;
  if (requests.withdrawals.length + requests.consolidations.length === 0) return NO_VERDICTS;
  const after = before.clone(true);
  processParentExecutionPayload(after, block);
  after.commit();
  return judge(requests, { before, after, arrivals: queuesAfterBlock(before, after)?.arrivals }, []);
}

/** Each effect in the state goes to the first request that can cause it. `leaving` have their exits from elsewhere. */
function judge(
  requests: electra.ExecutionRequests,
  { before, after, arrivals }: Omit<BlockEffects, "slashed">,
  leaving: readonly ValidatorIndex[],
): Verdicts {
  if (!arrivals) return NO_VERDICTS;
  const switched: ValidatorIndex[] = [];
  const record = (state: State, validator: ValidatorIndex) => state.validators.getReadonly(validator);
  const ownedBy = (address: Uint8Array, pubkey: Uint8Array) => {
    const validator = findValidator(before, pubkey);
    if (validator === null) return null;
    return bytesEqual(record(after, validator).withdrawalCredentials.subarray(12), address) ? validator : null;
  };

  const exitExplained = new Set([...leaving, ...arrivals.consolidations.map(({ validator }) => validator)]);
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
