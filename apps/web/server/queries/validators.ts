import { MAX_STORED_INTEGER, type ValidatorIndex } from "@core/chain/units.ts";
import type { Row } from "@core/db/client.ts";
import type { IndexView } from "@core/index/view.ts";
import { doesNotExist } from "../errors.ts";
import type { ValidatorId } from "../ids.ts";

/** The procedures of one page share a snapshot, and each looks up the same validator. */
const lastFound = new WeakMap<IndexView, Row.Validator>();

export async function findValidator(view: IndexView, id: ValidatorId): Promise<Row.Validator | null> {
  if ("index" in id && id.index > MAX_STORED_INTEGER) return null;
  const last = lastFound.get(view);
  if ("index" in id && id.index === last?.index) return last;
  const validator = await view.db.validator.findFirst({ where: id });
  if (validator) lastFound.set(view, validator);
  return validator;
}

export async function resolveValidator(view: IndexView, id: ValidatorId): Promise<Row.Validator> {
  const validator = await findValidator(view, id);
  if (validator) return validator;
  throw doesNotExist(`No indexed validator has this ${"index" in id ? "index" : "public key"}`);
}

/** Ascending and without repeats. Keys that no validator has are left out. */
export async function resolveIndices({ db }: IndexView, ids: readonly ValidatorId[]): Promise<ValidatorIndex[]> {
  const indices = ids.flatMap((id) => ("index" in id && id.index <= MAX_STORED_INTEGER ? [id.index] : []));
  const pubkeys = ids.flatMap((id) => ("pubkey" in id ? [id.pubkey] : []));
  const keyed =
    pubkeys.length === 0
      ? []
      : await db.validator.findMany({ where: { pubkey: { in: pubkeys } }, select: { index: true } });
  return [...new Set([...indices, ...keyed.map(({ index }) => index)])].sort((a, b) => a - b);
}
