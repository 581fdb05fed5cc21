import type { Queries } from "@core/db/client.ts";
import { LRUCache } from "lru-cache";

const MAX_BYTES = 32 * 2 ** 20;
const MAX_ENTRY_BYTES = 2 ** 20;
/** A query may depend on the clock too. */
const LIFETIME_MS = 1000;
const BYTES_PER_VALUE = 32;

const READ = /^(find\w+|count|aggregate|groupBy|\$queryRaw)$/;

type Query = (...parameters: unknown[]) => Promise<unknown>;

/** Callers may sort or change the rows that they get. Bytes, dates and decimals are shared. */
function copyOf(value: unknown): unknown {
  if (Array.isArray(value)) return value.map(copyOf);
  if (!isPlainObject(value)) return value;
  const copy = { ...value };
  for (const name in copy) if (typeof copy[name] === "object") copy[name] = copyOf(copy[name]);
  return copy;
}

function isPlainObject(value: unknown): value is Record<string, unknown> {
  return typeof value === "object" && value !== null && Object.getPrototypeOf(value) === Object.prototype;
}

function sizeOf(value: unknown): number {
  if (typeof value === "string" || value instanceof Uint8Array) return BYTES_PER_VALUE + value.length;
  const parts = Array.isArray(value) ? value : isPlainObject(value) ? Object.values(value) : [];
  return parts.reduce((sum, part) => sum + sizeOf(part), BYTES_PER_VALUE);
}

function keyOf(parameters: unknown[]): string {
  return JSON.stringify(parameters, (_, value) => (typeof value === "bigint" ? { bigint: String(value) } : value));
}

/** Most of an answer's queries are the same for every validator, and transactions with one snapshot can share them. */
export class QueryMemo {
  readonly #results = new LRUCache<string, { result: unknown }>({
    maxSize: MAX_BYTES,
    maxEntrySize: MAX_ENTRY_BYTES,
    ttl: LIFETIME_MS,
    sizeCalculation: ({ result }, key) => key.length + sizeOf(result),
  });

  /** The transaction must be read-only. `spoil` is called when it may no longer be as it was opened. */
  wrap(transaction: Queries, snapshotId: string, spoil: () => void): Queries {
    const remember =
      (name: string, owner: object, query: Query): Query =>
      async (...parameters) => {
        const key = `${snapshotId} ${name} ${keyOf(parameters)}`;
        const known = this.#results.get(key);
        if (known) return copyOf(known.result);
        try {
          const result = await query.apply(owner, parameters);
          this.#results.set(key, { result: copyOf(result) });
          return result;
        } catch (error) {
          spoil();
          throw error;
        }
      };
    const wrapMembers = <Owner extends object>(owner: Owner, path: string): Owner =>
      new Proxy(owner, {
        get(_, name: string) {
          const member = Reflect.get(owner, name);
          if (READ.test(name)) return remember(`${path}.${name}`, owner, member as Query);
          if (typeof member === "function") spoil();
          return path === "" && typeof member === "object" && member ? wrapMembers(member, name) : member;
        },
      });
    return wrapMembers(transaction, "");
  }
}
