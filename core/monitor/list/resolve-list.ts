import type { Hex } from "../../bytes.ts";
import type { ValidatorIndex } from "../../chain/units.ts";
import type { Queries } from "../../db/client.ts";
import { DEFAULT_LABEL, MAX_VALIDATORS, TooManyValidatorsError, toRanges, type ValidatorList } from "./list.ts";

/** A list as the chain stands now. Each validator is in one group. */
export interface Members {
  /** Ascending. */
  indices: ValidatorIndex[];
  labelOf: Map<ValidatorIndex, string>;
  labels: string[];
  /** The indices, keys and addresses that no validator has yet. */
  pending: { name: string; label: string }[];
}

export const NO_MEMBERS: Members = { indices: [], labelOf: new Map(), labels: [], pending: [] };

const KEYS_PER_QUERY = 10_000;

/**
 * If a validator is listed twice, a labelled mention wins over an unlabelled one, and one by index or key over one by
 * address.
 */
export async function resolveList(db: Queries, list: ValidatorList): Promise<Members> {
  const count =
    ((await db.validator.findFirst({ orderBy: { index: "desc" }, select: { index: true } }))?.index ?? -1) + 1;
  const labelOf = new Map<ValidatorIndex, string>();
  const pending: Members["pending"] = [];
  const add = (index: ValidatorIndex, label: string) => {
    if ((labelOf.get(index) ?? DEFAULT_LABEL) === DEFAULT_LABEL) labelOf.set(index, label);
  };

  const indexOfKey = await findKeys(db, list);
  for (const { label, ranges, pubkeys } of list) {
    for (const [first, last] of ranges) {
      for (let index = first; index <= last; index++) {
        if (index < count) add(index, label);
        else pending.push({ name: String(index), label });
      }
    }
    for (const name of pubkeys) {
      const index = indexOfKey.get(name);
      if (index === undefined) pending.push({ name, label });
      else add(index, label);
    }
  }
  const indicesOfAddress = await findAddresses(db, list);
  for (const { label, addresses } of list) {
    for (const name of addresses) {
      const indices = indicesOfAddress.get(name);
      if (!indices) pending.push({ name, label });
      for (const { index } of indices ?? []) add(index, label);
    }
  }
  if (labelOf.size > MAX_VALIDATORS) throw new TooManyValidatorsError();
  const labels = [...new Set(list.map(({ label }) => label))];
  return { indices: [...Int32Array.from(labelOf.keys()).sort()], labelOf, labels, pending };
}

/** The same list with an index in place of each key that has one, which is shorter and quicker to resolve. */
export async function withIndices(db: Queries, list: ValidatorList): Promise<ValidatorList> {
  const indexOfKey = await findKeys(db, list);
  return list.map(({ label, ranges, pubkeys, addresses }) => ({
    label,
    ranges: toRanges([
      ...ranges.flatMap(([first, last]) => Array.from({ length: last - first + 1 }, (_, offset) => first + offset)),
      ...pubkeys.flatMap((pubkey) => indexOfKey.get(pubkey) ?? []),
    ]),
    pubkeys: pubkeys.filter((pubkey) => !indexOfKey.has(pubkey)),
    addresses,
  }));
}

async function findKeys(db: Queries, list: ValidatorList): Promise<Map<Hex, ValidatorIndex>> {
  const keys = list.flatMap(({ pubkeys }) => pubkeys);
  const found = new Map<Hex, ValidatorIndex>();
  for (let start = 0; start < keys.length; start += KEYS_PER_QUERY) {
    const batch = keys.slice(start, start + KEYS_PER_QUERY);
    const rows = await db.$queryRaw<{ position: number; index: number }[]>`
      SELECT position::int, index FROM unnest(${byteaArray(batch)}::bytea[]) WITH ORDINALITY AS keys (pubkey, position)
      JOIN validators USING (pubkey)`;
    for (const { position, index } of rows) found.set(batch[position - 1] ?? "", index);
  }
  return found;
}

async function findAddresses(db: Queries, list: ValidatorList): Promise<Map<Hex, { index: ValidatorIndex }[]>> {
  const addresses = list.flatMap((group) => group.addresses);
  if (addresses.length === 0) return new Map();
  const rows = await db.$queryRaw<{ address: Hex; index: number }[]>`
    SELECT '0x' || encode(substring(withdrawal_credentials FROM 13), 'hex') AS address, index FROM validators
    WHERE substring(withdrawal_credentials FROM 13) = ANY(${byteaArray(addresses)}::bytea[])
      AND get_byte(withdrawal_credentials, 0) IN (1, 2)
    LIMIT ${MAX_VALIDATORS + 1}`;
  return Map.groupBy(rows, ({ address }) => address);
}

/** Sent as one text parameter, because Prisma is slow to serialise an array item by item. */
function byteaArray(values: readonly Hex[]): string {
  return `{${values.map((value) => `"\\\\x${value.slice(2)}"`).join()}}`;
}
