import { computeAnchorCheckpoint } from "@lodestar/state-transition";
import { toHex } from "../../core/bytes.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import type { Branch } from "./branch.ts";
import { epochOpening } from "./epoch-opening.ts";
import { validatorRecords } from "./registry.ts";

/** About 1.6 MB a job. */
const VALIDATORS_PER_JOB = 10_000;

export function anchorJob(anchor: Branch): JobOf<"anchor"> {
  const { state, root } = anchor;
  const header = computeAnchorCheckpoint(state.config, state).blockHeader;
  return {
    type: "anchor",
    opening: epochOpening(anchor, { keyframe: true }),
    header: {
      root,
      slot: header.slot,
      proposer: header.proposerIndex,
      parentRoot: toHex(header.parentRoot),
      stateRoot: toHex(header.stateRoot),
      bodyRoot: toHex(header.bodyRoot),
    },
  };
}

export function* registryJobs({ state }: Branch, { opening }: JobOf<"anchor">): Generator<JobOf<"registry">> {
  const anchor = { epoch: opening.epoch, dependentRoot: opening.dependentRoot };
  for (let first = 0; first < opening.validatorCount; first += VALIDATORS_PER_JOB) {
    const length = Math.min(VALIDATORS_PER_JOB, opening.validatorCount - first);
    const indices = Array.from({ length }, (_, offset) => first + offset);
    yield { type: "registry", anchor, slot: state.slot, validators: validatorRecords(state, indices) };
  }
}
