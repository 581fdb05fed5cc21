import { ssz } from "@lodestar/types";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import type { ValidatorRecords } from "../../core/queue/jobs.ts";
import type { State } from "../consensus/state.ts";
import { changedElements } from "./changed-elements.ts";

export function validatorRecords(state: State, indices: ValidatorIndex[]): ValidatorRecords {
  const values = indices.map((index) => state.validators.getReadonly(index).toValue());
  return { indices, records: ssz.phase0.Validators.serialize(values) };
}

export function changedValidators(before: State, after: State): ValidatorRecords {
  const isSame = (index: ValidatorIndex) => isSameRecord(before, after, index);
  return validatorRecords(after, changedElements(before.validators, after.validators, isSame));
}

function isSameRecord(before: State, after: State, index: ValidatorIndex): boolean {
  return ssz.phase0.Validator.equals(before.validators.getReadonly(index), after.validators.getReadonly(index));
}
