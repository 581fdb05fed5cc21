import { TRPCError } from "@trpc/server";
import { ZodError } from "zod";
import { describeError } from "../../../../core/errors.ts";
import type { IndexView } from "../../../../core/index/view.ts";
import { describeOutage, storageOutageOf } from "../../../../core/storage-outage.ts";
import { currentRequest } from "./request-context.ts";

const MAX_ISSUES_SHOWN = 5;
const RETRY_SECONDS = 5;
/** Prisma wraps a time-out differently for a model query, a raw one and a transaction, but keeps these words. */
const TOO_SLOW = /\b57014\b|statement timeout|expired transaction/;

/** The thing may well exist, but lies outside what is indexed. */
export class NotIndexedError extends TRPCError {
  /** Pages, which cannot import this class, recognize it by this. */
  readonly notIndexed = true;

  constructor(what: string) {
    super({ code: "NOT_FOUND", message: `${what} is not indexed` });
  }
}

export class RetryLaterError extends TRPCError {
  readonly seconds: number;

  constructor(code: "TOO_MANY_REQUESTS" | "SERVICE_UNAVAILABLE", message: string, seconds = RETRY_SECONDS) {
    super({ code, message });
    this.seconds = seconds;
  }
}

export class WrongMethodError extends TRPCError {
  readonly allowed: readonly string[];

  constructor(allowed: readonly string[]) {
    super({ code: "METHOD_NOT_SUPPORTED", message: `This route takes ${allowed.join(" or ")}` });
    this.allowed = allowed;
  }
}

/** Stands in for a fault that is already in the log. */
class ReportedFault extends TRPCError {
  constructor() {
    super({ code: "INTERNAL_SERVER_ERROR", message: "Internal server error" });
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
  const log: { error(message: string): void } = currentRequest()?.log ?? console;
  log.error(`A request failed: ${describeError(fault)}`);
}

const OVERLOADS = {
  slow: "The answer took too long. Ask for less, or try later.",
  busy: "The server is too busy. Try again shortly.",
};

export function overloadError(kind: keyof typeof OVERLOADS): TRPCError {
  return new RetryLaterError("SERVICE_UNAVAILABLE", OVERLOADS[kind]);
}

/** The error to send to a client. An internal fault is logged, and the client gets none of its text. */
export function publicError(error: unknown): TRPCError {
  if (error instanceof ReportedFault) return error;
  if (!(error instanceof TRPCError) || error.code === "INTERNAL_SERVER_ERROR") {
    const fault = error instanceof TRPCError ? (error.cause ?? error) : error;
    reportFault(fault);
    if (TOO_SLOW.test(describeError(fault))) return overloadError("slow");
    // Reads queue before they ask for a connection, so one that gets none in time has met an outage and not a crowd.
    const outage = storageOutageOf(fault);
    if (!outage) return new ReportedFault();
    return new RetryLaterError("SERVICE_UNAVAILABLE", `${describeOutage(outage)}. Try again shortly.`);
  }
  if (!(error.cause instanceof ZodError)) return error;
  const issues = error.cause.issues.slice(0, MAX_ISSUES_SHOWN);
  return badRequest(issues.map(({ path, message }) => `${path.join(".") || "input"}: ${message}`).join("; "));
}
