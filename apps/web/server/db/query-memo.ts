import { LRUCache } from "lru-cache";
import { toHex } from "../../../../core/bytes.ts";
import type { Queries } from "../../../../core/db/client.ts";
import type { RawQuery } from "../../../../core/db/direct-query.ts";

const MAX_BYTES = 32 * 2 ** 20;
const MAX_ENTRY_BYTES = 2 ** 20;
/** Short, because a query's result may also depend on the clock. */
const LIFETIME_MS = 1000;
const BYTES_PER_VALUE = 32;

const READ = /^(find\w+|count|aggregate|groupBy)$/;

type Known = { result: unknown };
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

/** A tagged template passes the same array each time, so a short id can stand for its SQL in a key. */
const templateIds = new WeakMap<object, number>();
let templateCount = 0;

/** Equal only for equal values. `JSON.stringify` with a replacer would take a tenth of a small request's CPU. */
function keyOf(value: unknown): string {
  if (typeof value === "string") return `"${value.length}:${value}`;
  if (typeof value === "bigint") return `${value}n`;
  if (typeof value !== "object" || value === null) return String(value);
  if (value instanceof Uint8Array) return toHex(value);
  if (Array.isArray(value)) {
    if (!("raw" in value)) return `[${value.map(keyOf).join()}]`;
    if (!templateIds.has(value)) templateIds.set(value, templateCount++);
    return `#${templateIds.get(value)}`;
  }
  // Dates and decimals.
  if ("toJSON" in value) return `(${JSON.stringify(value)})`;
  let key = "{";
  for (const [name, field] of Object.entries(value)) key += `${name}:${keyOf(field)},`;
  return `${key}}`;
}

/**
 * Shares query results between transactions that have the same snapshot, through a Proxy round Prisma's client. Most
 * queries of a request, such as those for the head and the coverage, are the same whichever validator it is about.
 * Without it, a request of the load benchmark takes a third more CPU in the web process, and half more in Postgres.
 */
export class QueryMemo {
  readonly #results = new LRUCache<string, Known>({
    maxSize: MAX_BYTES,
    maxEntrySize: MAX_ENTRY_BYTES,
    ttl: LIFETIME_MS,
    sizeCalculation: ({ result }, key) => key.length + sizeOf(result),
  });
  /** Queries in flight, which others wait for. One that fails gives null, and the others then run it themselves. */
  readonly #running = new Map<string, Promise<Known | null>>();

  /**
   * `transaction` must be read-only, and `raw` runs its `$queryRaw`. `retire` is called when the transaction must not
   * be reused: a query has failed, or a method that is not a read has been taken from it.
   */
  wrap(transaction: Queries, raw: RawQuery, snapshotId: string, retire: () => void): Queries {
    const remember =
      (name: string, owner: object, query: Query): Query =>
      async (...parameters) => {
        const key = `${snapshotId} ${name} ${keyOf(parameters)}`;
        const known = this.#results.get(key) ?? (this.#running.has(key) ? await this.#running.get(key) : null);
        if (known) return copyOf(known.result);
        const shared = Promise.withResolvers<Known | null>();
        this.#running.set(key, shared.promise);
        try {
          const result = await query.apply(owner, parameters);
          const found = { result: copyOf(result) };
          this.#results.set(key, found);
          shared.resolve(found);
          return result;
        } catch (error) {
          retire();
          shared.resolve(null);
          throw error;
        } finally {
          this.#running.delete(key);
        }
      };
    const wrapMembers = <Owner extends object>(owner: Owner, path: string): Owner => {
      // The target is a plain object, as Prisma's are proxies themselves, and slow to look into.
      const wrapped: Record<string, unknown> = Object.create(null);
      return new Proxy(wrapped, {
        get(_, name: string) {
          if (name in wrapped) return wrapped[name];
          const member = Reflect.get(owner, name);
          if (name === "$queryRaw") wrapped[name] = remember(name, owner, raw as Query);
          else if (READ.test(name)) wrapped[name] = remember(`${path}.${name}`, owner, member as Query);
          else if (path === "" && typeof member === "object" && member) wrapped[name] = wrapMembers(member, name);
          else if (typeof member === "function") {
            retire();
            return member.bind(owner);
          }
          return wrapped[name] ?? member;
        },
      }) as Owner;
    };
    return wrapMembers(transaction, "");
  }
}
