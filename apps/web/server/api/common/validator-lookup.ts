import { MAX_STORED_INTEGER, type ValidatorIndex } from "../../../../../core/chain/units.ts";
import { Prisma, type Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { isAmong } from "../../../../../core/ledger/fetch-chunks.ts";
import type { ValidatorId } from "../../../shared/ids.ts";
import { doesNotExist } from "../../http/errors.ts";

/** Raw SQL, because this is the most frequent query and Prisma's query builder costs more than running it. */
function selectValidators({ db }: IndexView, condition: Prisma.Sql): Promise<Row.Validator[]> {
  return db.$queryRaw`
    SELECT index, pubkey, withdrawal_credentials AS "withdrawalCredentials", effective_balance AS "effectiveBalance",
      slashed, eligibility_epoch AS "eligibilityEpoch", activation_epoch AS "activationEpoch", exit_epoch AS "exitEpoch",
      withdrawable_epoch AS "withdrawableEpoch"
    FROM validators WHERE ${condition}`;
}

/** In no particular order. */
export function readValidators(view: IndexView, indices: readonly ValidatorIndex[]): Promise<Row.Validator[]> {
  return selectValidators(view, isAmong(Prisma.sql`index`, indices));
}

/** The procedures of one page share a snapshot, and each looks up the same validator. */
const lastFound = new WeakMap<IndexView, Row.Validator>();

export async function findValidator(view: IndexView, id: ValidatorId): Promise<Row.Validator | null> {
  if ("index" in id && id.index > MAX_STORED_INTEGER) return null;
  const last = lastFound.get(view);
  if ("index" in id && id.index === last?.index) return last;
  const [validator = null] = await ("index" in id
    ? readValidators(view, [id.index])
    : selectValidators(view, Prisma.sql`pubkey = ${id.pubkey}`));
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
