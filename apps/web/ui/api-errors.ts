import { TRPCError } from "@trpc/server";

/** Goes by name: Next bundles its own copy of the class, so `instanceof` would miss the errors that the server throws. */
export function isApiError(error: unknown): error is TRPCError {
  return error instanceof Error && error.name === "TRPCError";
}

export function isNotIndexed(error: unknown): error is TRPCError {
  return isApiError(error) && "notIndexed" in error;
}

/** For a query parameter that a page reads itself. `indexPage` shows it as it does a procedure's refusal. */
export function badParameter(message: string): TRPCError {
  return new TRPCError({ code: "BAD_REQUEST", message });
}
