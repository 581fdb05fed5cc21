import type { Node } from "@chainsafe/persistent-merkle-tree";
import { ssz } from "@lodestar/types";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import type { ValidatorRecords } from "../../core/queue/jobs.ts";
import type { State } from "./state.ts";

export function validatorRecords(state: State, indices: ValidatorIndex[]): ValidatorRecords {
  const values = indices.map((index) => state.validators.getReadonly(index).toValue());
  return { indices, records: ssz.phase0.Validators.serialize(values) };
}

/** States share the unchanged parts of their trees, so the cost follows the changes and not the registry's size. */
export function changedValidators(before: State, after: State): ValidatorRecords {
  const changed: ValidatorIndex[] = [];
  const compare = (old: Node, current: Node, depth: number, first: ValidatorIndex) => {
    if (old === current || first >= after.validators.length) return;
    if (depth > 0) {
      compare(old.left, current.left, depth - 1, first);
      compare(old.right, current.right, depth - 1, first + 2 ** (depth - 1));
    } else if (first >= before.validators.length || !isSameRecord(before, after, first)) {
      changed.push(first);
    }
  };
  compare(before.validators.node.left, after.validators.node.left, ssz.phase0.Validators.chunkDepth, 0);
  return validatorRecords(after, changed);
}

function isSameRecord(before: State, after: State, index: ValidatorIndex): boolean {
  return ssz.phase0.Validator.equals(before.validators.getReadonly(index), after.validators.getReadonly(index));
}
