import { encodeColumns } from "../../core/ledger/columns.ts";
import { EPOCHS_PER_KEYFRAME } from "../../core/ledger/keyframe.ts";
import { startStage } from "../../core/metrics.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import { processEpoch } from "../consensus/epoch-processing.ts";
import { getCurrentEpoch } from "../consensus/state.ts";
import { balancesOf } from "../consensus/validators.ts";
import type { Branch } from "./branch.ts";
import { buildersInTransition } from "./builders.ts";
import { epochMovements } from "./epoch-movements.ts";
import { epochOpening } from "./epoch-opening.ts";
import { EpochVotes } from "./epoch-votes.ts";
import { arrivalsInTransition } from "./queues.ts";
import { changedValidators } from "./registry.ts";

export interface EpochAdvance {
  /** At the next epoch's first slot, before its block. */
  branch: Branch;
  job: JobOf<"epoch">;
}

let prepared: { from: Branch; advance: EpochAdvance } | null = null;

/** Runs one epoch transition, with any fork upgrade, and explains it. */
export function advanceToNextEpoch(branch: Branch): EpochAdvance {
  const ready = prepared?.from === branch ? prepared.advance : null;
  if (ready) prepared = null;
  return ready ?? runTransition(branch);
}

/** Does the work of `advanceToNextEpoch` ahead, in the seconds before the next epoch's first block. */
export function precomputeNextEpoch(from: Branch): EpochAdvance {
  if (prepared?.from === from) return prepared.advance;
  prepared = { from, advance: runTransition(from) };
  prepared.advance.branch.state.hashTreeRoot();
  return prepared.advance;
}

function runTransition({ state: before, root, openingSlot, openingBalances, inclusions }: Branch): EpochAdvance {
  const endStage = startStage("epoch_transition");
  const nextEpoch = getCurrentEpoch(before) + 1;
  const { state: after, voteFlags } = processEpoch(before);

  const { settled, next } = inclusions.closeEpoch(before);
  const votes = new EpochVotes(before, after, voteFlags, settled);
  const closingBalances = balancesOf(after);
  const branch = { state: after, root, openingSlot: after.slot, openingBalances: closingBalances, inclusions: next };
  const balanceChanges = closingBalances.map((balance, validator) => balance - (openingBalances[validator] ?? 0));
  const advance: EpochAdvance = {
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
  return advance;
}
