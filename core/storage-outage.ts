import { describeError } from "./errors.ts";
import type { NoticeTopic } from "./notices.ts";

/** A failure of Postgres or Redis that can pass with no change to slotwatch, so that the same work is worth trying again. */
export interface StorageOutage {
  topic: Extract<NoticeTopic, "database" | "queue">;
  /** A clause for a notice. Unlike the error's own text, it has no host or user name. */
  cause: string;
}

/** Marks a failure as Redis's, whose socket errors look just like Postgres's. */
export class RedisError extends Error {}

const UNREACHABLE = "cannot be reached";

/** By SQLSTATE or its class, then by the codes of Node and Prisma. The first that matches counts. */
const CAUSES_BY_CODE: [code: RegExp, cause: string][] = [
  [/^53100$/, "has run out of disk"],
  [/^53300$|^P2037$/, "has no connection to spare"],
  [/^53...$/, "has run out of memory or another resource"],
  [/^58...$/, "cannot read or write its files"],
  [/^25006$/, "is read-only, as a standby is"],
  [/^28...$|^42501$|^P10(00|10)$/, "refuses the login, or its rights"],
  [/^3D000$|^P1003$/, "does not exist on its server"],
  [/^57014$|^55P03$|^25P0[34]$|^P10(02|08)$|^P202[48]$/, "does not answer in time"],
  [/^40...$|^P2034$/, "keeps rolling transactions back"],
  [/^(08|57)...$|^55000$|^P10(01|11|17)$/, UNREACHABLE],
  [/^E(CONN[A-Z]+|TIMEDOUT|PIPE|NOTFOUND|AI_AGAIN|(HOST|NET)(UNREACH|DOWN)|ADDRNOTAVAIL|MFILE)$/, UNREACHABLE],
];

/** The errors of `pg` itself have no code. */
const BROKEN_CONNECTION =
  /\bconnect E[A-Z]+\b|Connection terminated|is not queryable|timeout expired|timeout exceeded when trying to connect|has gone silent/;

/** Any other reply of Redis's is an answer to a command that was wrong. */
const CAUSES_BY_REDIS_REPLY: [reply: RegExp, cause: string][] = [
  [/\bOOM\b/, "has run out of memory"],
  [/\bMISCONF\b/, "cannot write to its disk"],
  [/\bREADONLY\b/, "is read-only, as a replica is"],
  [/\b(NOAUTH|WRONGPASS|NOPERM)\b/, "refuses the login"],
  [/\b(LOADING|BUSY|MASTERDOWN|UNBLOCKED)\b|max number of clients/, "is busy"],
];

/** Null for any other error, such as a fault of ours, which would only come back. */
export function storageOutageOf(error: unknown): StorageOutage | null {
  if (error instanceof RedisError) {
    const [, cause] = CAUSES_BY_REDIS_REPLY.find(([reply]) => reply.test(error.message)) ?? [];
    if (cause) return { topic: "queue", cause };
    return (error.cause as Error).name === "ReplyError" ? null : { topic: "queue", cause: "does not answer" };
  }
  const codes = codesOf(error);
  const [, cause] = CAUSES_BY_CODE.find(([pattern]) => codes.some((code) => pattern.test(code))) ?? [];
  if (cause) return { topic: "database", cause };
  return BROKEN_CONNECTION.test(describeError(error)) ? { topic: "database", cause: UNREACHABLE } : null;
}

export function describeOutage({ topic, cause }: StorageOutage): string {
  return `${topic === "queue" ? "Redis, which holds the job queue," : "The database"} ${cause}`;
}

/** Prisma nests the driver's error in one of three ways, by the kind of query. */
function codesOf(error: unknown): string[] {
  if (typeof error !== "object" || error === null) return [];
  const { code, originalCode, kind, cause, meta, syscall } = error as Record<string, unknown>;
  // Whatever its code. A Unix socket, for one, is a missing file while its server is down.
  if (syscall === "connect") return ["P1001"];
  const own = [code, originalCode, PRISMA_CODES[String(kind)]].filter((value) => typeof value === "string");
  return [...own, ...codesOf(cause), ...codesOf((meta as { driverAdapterError?: unknown })?.driverAdapterError)];
}

/** The kinds that Prisma's adapter gives socket errors, which lose their own code. */
const PRISMA_CODES: Record<string, string> = {
  DatabaseNotReachable: "P1001",
  SocketTimeout: "P1008",
  TlsConnectionError: "P1011",
  ConnectionClosed: "P1017",
};
