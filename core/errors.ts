/** A failure that the user can act on. Its message is printed as one line, without a stack trace. */
export class UserError extends Error {}

/** The cause of any thrown value, on one line. */
export function describeError(error: unknown): string {
  // A refused connection to a host with several addresses has an empty message of its own.
  if (error instanceof AggregateError && error.message === "") return describeError(error.errors[0]);
  return (error instanceof Error ? error.message : String(error)).replace(/\s*\n\s*/g, " ").trim();
}

export function hasErrorCode(error: unknown, code: string): boolean {
  return error instanceof Error && "code" in error && error.code === code;
}

/** Whether the language itself threw this, which no outage makes it do. */
export function isProgrammingError(error: unknown): boolean {
  return [TypeError, RangeError, ReferenceError, SyntaxError].some((type) => error instanceof type);
}

/** For lookups that cannot miss unless the program is wrong. */
export function required<T>(value: T | null | undefined, what: string): T {
  if (value === undefined || value === null) throw new Error(`${what} is missing`);
  return value;
}
