import type { Epoch, Slot, ValidatorIndex } from "../chain/units.ts";
import { type ValidatorStatus, validatorStatus } from "../chain/validator-status.ts";
import { ON_CANONICAL_CHAIN } from "./canonical.ts";
import type { IndexView } from "./view.ts";

export interface StatusChange {
  /** The first slot with this status. For the first entry, the first at which the index knows the validator. */
  slot: Slot;
  epoch: Epoch;
  status: ValidatorStatus;
}

/** A status changes when the validator's record does, and when the chain reaches an epoch that the record names. */
export async function readStatusHistory(view: IndexView, validator: ValidatorIndex): Promise<StatusChange[]> {
  const { db, spec, head } = view;
  const versions = await db.validatorVersion.findMany({
    where: { validator, ...ON_CANONICAL_CHAIN },
    orderBy: [{ slot: "asc" }, { blockRoot: { sort: "asc", nulls: "first" } }],
  });
  const history: StatusChange[] = [];
  versions.forEach((version, position) => {
    const supersededAt = versions[position + 1]?.slot ?? head.slot + 1;
    const milestones = [version.activationEpoch, version.exitEpoch, version.withdrawableEpoch]
      .flatMap((epoch) => (epoch === null ? [] : [spec.firstSlotOf(epoch)]))
      .filter((slot) => version.slot < slot && slot < supersededAt)
      .sort((a, b) => a - b);
    for (const slot of [version.slot, ...milestones]) {
      const epoch = spec.epochOf(slot);
      const status = validatorStatus(version, epoch);
      if (status !== history.at(-1)?.status) history.push({ slot, epoch, status });
    }
  });
  return history;
}
