import pg from "pg";
import { Prisma } from "./generated/client.ts";

export type RawQuery = (query: TemplateStringsArray | Prisma.Sql, ...values: unknown[]) => Promise<unknown>;

const { INT8, NUMERIC } = pg.types.builtins;
const [TEXT_ARRAY, INT8_ARRAY, NUMERIC_ARRAY] = [1009, 1016, 1231];

type Parser = (text: string) => unknown;
const usualParser: (type: number) => Parser = pg.types.getTypeParser;
const toDecimal: Parser = (text) => new Prisma.Decimal(text);
const listOf = (parse: Parser) => (text: string) =>
  (usualParser(TEXT_ARRAY)(text) as (string | null)[]).map((item) => (item === null ? null : parse(item)));

/** Where Prisma gives other values than `pg` does. */
const PARSERS = new Map<number, Parser>([
  [INT8, BigInt],
  [NUMERIC, toDecimal],
  [INT8_ARRAY, listOf(BigInt)],
  [NUMERIC_ARRAY, listOf(toDecimal)],
  [pg.types.builtins.DATE, (text) => new Date(text)],
]);
const types = { getTypeParser: (type: number) => PARSERS.get(type) ?? usualParser(type) };

/** The parameters that `pg` sends just as Prisma would. A query with any other goes through Prisma. */
function isSimple(value: unknown): boolean {
  return typeof value !== "object" || value === null || value instanceof Uint8Array;
}

/**
 * Runs `$queryRaw` with `pg` itself, on the connection of a Prisma transaction. Through Prisma, a request of the load
 * benchmark takes 11% more of the web process's CPU.
 */
export function directQuery(
  client: pg.Client,
  nameOf: (sql: string, args: unknown[]) => string,
  usual: RawQuery,
): RawQuery {
  return async (query, ...parameters) => {
    const sql = "raw" in query ? Prisma.sql(query, ...parameters) : query;
    const { text, values } = sql;
    if (!values.every(isSimple)) return usual(sql);
    return (await client.query({ name: nameOf(text, values), text, values, types })).rows;
  };
}
