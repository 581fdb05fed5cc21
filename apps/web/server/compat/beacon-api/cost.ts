import type { IndexView } from "../../../../../core/index/view.ts";
import type { ValidatorId } from "../../../shared/ids.ts";
import { charge } from "../../http/request-context.ts";

/** Validators for each unit of the rate limit. Named ones cost more, as each may need a storage chunk of its own. */
const NAMED_PER_UNIT = 100;
const UNNAMED_PER_UNIT = 2000;

/** An empty list means every validator. */
export async function chargeForValidators({ db }: IndexView, ids: readonly ValidatorId[]): Promise<void> {
  if (ids.length > 0) return charge(Math.floor(ids.length / NAMED_PER_UNIT));
  const newest = await db.validator.findFirst({ orderBy: { index: "desc" }, select: { index: true } });
  return charge(Math.floor((newest?.index ?? 0) / UNNAMED_PER_UNIT));
}
