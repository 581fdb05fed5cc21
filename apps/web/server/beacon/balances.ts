import type { IndexView } from "@core/index/view.ts";
import { readAllBalances, readBalances } from "@core/ledger/read-balances.ts";
import { NotIndexedError } from "../errors.ts";
import { markPointFinal } from "../http/visit.ts";
import type { PointId, ValidatorId } from "../ids.ts";
import { resolveStateSlot } from "../queries/points.ts";
import { resolveIndices } from "../queries/validators.ts";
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
