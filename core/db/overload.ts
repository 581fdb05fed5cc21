import { describeError } from "../errors.ts";

/** Prisma wraps each of these differently for a model query, a raw one and a transaction, but keeps the words. */
const SLOW = /\b57014\b|statement timeout|expired transaction/;
const BUSY = /Unable to start a transaction in the given time|timeout exceeded when trying to connect/;

/** Whether a failure was one of the `TimeLimits`: an answer that ran too long, or no connection to spare. */
export function overloadOf(error: unknown): "slow" | "busy" | null {
  const text = describeError(error);
  if (SLOW.test(text)) return "slow";
  return BUSY.test(text) ? "busy" : null;
}
