import type { Epoch } from "../../../core/chain/units.ts";

/** Attestations of epoch E are rewarded as E + 1 ends, which is indexed once the head is in E + 2. */
export function lastPaidEpoch(headEpoch: Epoch): Epoch {
  return headEpoch - 2;
}
