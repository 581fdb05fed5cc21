import { describeError } from "@core/errors.ts";
import type { IndexView } from "@core/index/view.ts";
import { TRPCError } from "@trpc/server";
import { ZodError } from "zod";

/** The thing may well exist, but lies outside what is indexed. */
export class NotIndexedError extends TRPCError {
  constructor(what: string) {
    super({ code: "NOT_FOUND", message: `${what} is not indexed` });
  }
}

export function badRequest(message: string): TRPCError {
  return new TRPCError({ code: "BAD_REQUEST", message });
}

export function doesNotExist(message: string): TRPCError {
  return new TRPCError({ code: "NOT_FOUND", message });
}

export function requireView(view: IndexView | null): IndexView {
  if (!view) throw new NotIndexedError("The chain");
  return view;
}

export function reportFault(fault: unknown): void {
  console.error(`A request failed: ${describeError(fault)}`);
}

/** What a client may be told. A fault of ours goes to the log, and its text no further. */
export function publicError(error: unknown): TRPCError {
  if (!(error instanceof TRPCError) || error.code === "INTERNAL_SERVER_ERROR") {
    reportFault(error instanceof TRPCError ? (error.cause ?? error) : error);
    return new TRPCError({ code: "INTERNAL_SERVER_ERROR", message: "Internal server error" });
  }
  if (!(error.cause instanceof ZodError)) return error;
  return badRequest(
    error.cause.issues.map(({ path, message }) => `${path.join(".") || "input"}: ${message}`).join("; "),
  );
}
