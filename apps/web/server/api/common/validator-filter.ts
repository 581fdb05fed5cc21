import { z } from "zod";
import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import type { ValidatorIndex } from "../../../../../core/chain/units.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import type { ValidatorId } from "../../../shared/ids.ts";
import { pastedValidator } from "./inputs.ts";
import { findValidator, resolveValidator } from "./validator-lookup.ts";

export const validatorFilter = z.object({ validator: pastedValidator.optional() });

export async function filterIndex(view: IndexView, id: ValidatorId | undefined): Promise<ValidatorIndex | undefined> {
  return id && (await resolveValidator(view, id)).index;
}

/** A deposit or a request may name a key that no validator has. */
export async function filterKey(view: IndexView, id: ValidatorId | undefined): Promise<Bytes | undefined> {
  return id && ("pubkey" in id ? id.pubkey : (await resolveValidator(view, id)).pubkey);
}

/** For lists keyed by validator index. A key that has deposited but has no index yet matches no row, and is no error. */
export async function filterIndexOrNone(
  view: IndexView,
  id: ValidatorId | undefined,
): Promise<ValidatorIndex | undefined> {
  return id && "pubkey" in id ? ((await findValidator(view, id))?.index ?? -1) : filterIndex(view, id);
}

/** Looks up the validators that have these keys. */
export async function validatorsByKey({ db }: IndexView, keys: Bytes[]) {
  const rows = keys.length === 0 ? [] : await db.validator.findMany({ where: { pubkey: { in: keys } } });
  const byKey = new Map(rows.map((row) => [toHex(row.pubkey), row]));
  return (key: Bytes) => byKey.get(toHex(key)) ?? null;
}
