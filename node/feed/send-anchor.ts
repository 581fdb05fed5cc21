import { toHex } from "../../core/bytes.ts";
import { covers } from "../../core/index/coverage.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import { getLatestBlock } from "../consensus/state.ts";
import type { Branch } from "../facts/branch.ts";
import { allBuilders } from "../facts/builders.ts";
import { epochOpening } from "../facts/epoch-opening.ts";
import { wholeQueues } from "../facts/queues.ts";
import { validatorRecords } from "../facts/registry.ts";
import type { IndexFeed } from "./index-feed.ts";

/** About 1.6 MB a job. Each job is built just before it is sent, as mainnet's whole registry takes 300 MB. */
const VALIDATORS_PER_JOB = 10_000;
const MAX_REGISTRY_JOBS = 8;

export interface AnchorOptions {
  /** The head, if the node goes on from this state. Null if the state opens a range of history. */
  head: JobOf<"adopt">["head"];
  /** Whether to send all validators. Not needed if the range before is replayed too, which records every change. */
  withRegistry: boolean;
}

/** Opens a range of the index at a starting state, unless it is covered already. Resolves once it can be queried. */
export async function sendAnchor(
  feed: IndexFeed,
  branch: Branch,
  { head, withRegistry }: AnchorOptions,
): Promise<void> {
  const { state, root } = branch;
  const view = await feed.retry(() => feed.index.summary());
  if (view && covers(view.coverage.rewards, state.slot)) return;

  const opening = epochOpening(branch, { keyframe: true });
  await feed.send([{ type: "anchor", opening, header: headerOf(branch), builders: allBuilders(state) }], 0);

  const anchor = { epoch: opening.epoch, dependentRoot: opening.dependentRoot };
  for (let first = 0; withRegistry && first < opening.validatorCount; first += VALIDATORS_PER_JOB) {
    const length = Math.min(VALIDATORS_PER_JOB, opening.validatorCount - first);
    const validators = validatorRecords(
      state,
      Array.from({ length }, (_, offset) => first + offset),
    );
    await feed.send([{ type: "registry", anchor, slot: state.slot, validators }], MAX_REGISTRY_JOBS);
  }
  await feed.drain();
  const queues = head && wholeQueues(state);
  await feed.send([{ type: "adopt", anchor, slot: state.slot, blockRoot: root, head, queues }], 0);
}

function headerOf({ state, root }: Branch): JobOf<"anchor">["header"] {
  const { slot, proposerIndex, parentRoot, stateRoot, bodyRoot } = getLatestBlock(state).header;
  return {
    root,
    slot,
    proposer: proposerIndex,
    parentRoot: toHex(parentRoot),
    stateRoot: toHex(stateRoot),
    bodyRoot: toHex(bodyRoot),
  };
}
