import { computeStartSlotAtEpoch } from "@lodestar/state-transition";
import { encodeColumns } from "../../core/ledger/columns.ts";
import { EPOCHS_PER_KEYFRAME } from "../../core/ledger/keyframe.ts";
import { startStage } from "../../core/metrics.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import { processSlots } from "../consensus/state-transition.ts";
import type { Branch } from "./branch.ts";
import { buildersInTransition } from "./builders.ts";
import { epochMovements } from "./epoch-movements.ts";
import { epochOpening } from "./epoch-opening.ts";
import { EpochVotes, toVoteFlags } from "./epoch-votes.ts";
import { arrivalsInTransition } from "./queues.ts";
import { changedValidators } from "./registry.ts";
import { balancesOf } from "./state.ts";

export interface EpochAdvance {
  /** At the next epoch's first slot, before its block. */
  branch: Branch;
  job: JobOf<"epoch">;
}

let prepared: { from: Branch; crossing: EpochAdvance } | null = null;

/** Runs one epoch transition, with any fork upgrade, and explains it. */
export function advanceToNextEpoch(branch: Branch): EpochAdvance {
  const ready = prepared?.from === branch ? prepared.crossing : null;
  if (ready) prepared = null;
  return ready ?? runTransition(branch);
}

/** Does the work of `advanceToNextEpoch` ahead, in the seconds before the next epoch's first block. */
export function precomputeNextEpoch(from: Branch): EpochAdvance {
  if (prepared?.from === from) return prepared.crossing;
  prepared = { from, crossing: runTransition(from) };
  prepared.crossing.branch.state.hashTreeRoot();
  return prepared.crossing;
}

function runTransition({ state: before, root, openingSlot, openingBalances, inclusions }: Branch): EpochAdvance {
  const endStage = startStage("epoch_transition");
  const nextEpoch = before.epochCtx.epoch + 1;
  let voteFlags: Uint8Array = new Uint8Array();
  const after = processSlots(before, computeStartSlotAtEpoch(nextEpoch), {
    validatorMonitor: {
      registerValidatorStatuses(_epoch, _delays, flags, _isActive, wasActive) {
        voteFlags = toVoteFlags(flags, wasActive);
      },
    },
  });

  const { settled, next } = inclusions.closeEpoch(before);
  const votes = new EpochVotes(before, after, voteFlags, settled);
  const closingBalances = balancesOf(after);
  const branch = { state: after, root, openingSlot: after.slot, openingBalances: closingBalances, inclusions: next };
  const balanceChanges = closingBalances.map((balance, validator) => balance - (openingBalances[validator] ?? 0));
  const crossing: EpochAdvance = {
    branch,
    job: {
      type: "epoch",
      opening: epochOpening(branch, { keyframe: nextEpoch % EPOCHS_PER_KEYFRAME === 0 }),
      settlement: votes.facts,
      movements: epochMovements({ before, after, votes, voteFlags, closingBalances }),
      changedValidators: changedValidators(before, after),
      arrivals: arrivalsInTransition(before, after),
      builders: buildersInTransition(before, after),
      balanceChanges: { openingSlot, amounts: encodeColumns([balanceChanges]) },
    },
  };
  endStage();
  return crossing;
}
