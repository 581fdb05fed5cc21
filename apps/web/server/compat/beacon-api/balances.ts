import type { IndexView } from "../../../../../core/index/view.ts";
import { readAllBalances, readBalances } from "../../../../../core/ledger/read-balances.ts";
import type { PointId, ValidatorId } from "../../../shared/ids.ts";
import { resolveStateSlot } from "../../api/common/points.ts";
import { resolveIndices } from "../../api/common/validator-lookup.ts";
import { markPointFinal } from "../../db/finality.ts";
import { NotIndexedError } from "../../http/errors.ts";
import { chargeForValidators } from "./cost.ts";
import { flagsOfState } from "./finality.ts";

export async function validatorBalances(view: IndexView, id: PointId, validators: readonly ValidatorId[]) {
  const slot = await resolveStateSlot(view, id);
  await chargeForValidators(view, validators);
  const balances =
    validators.length === 0
      ? await readAllBalances(view, slot)
      : await readBalances(view, slot, await resolveIndices(view, validators));
  if (!balances) throw new NotIndexedError(`The state at slot ${slot}`);
  markPointFinal(view, id, slot);
  return {
    ...(await flagsOfState(view, slot)),
    data: balances.entries().map(([index, balance]) => ({ index: String(index), balance: String(balance) })),
  };
}
