import { describeError } from "../../core/errors.ts";

/** How much is affected when the engine fails to return a payload status. */
export type EngineFaultScope =
  /** Every such call fails: the engine is down, refuses our JWT, or lacks the method or the fork. */
  | "engine"
  /** The engine rejects these parameters, and may accept others. */
  | "request"
  /** The engine had an internal error, which this request may or may not have caused. */
  | "execution"
  /** The engine works but refuses this fork choice state, as when it is far ahead of our checkpoint. */
  | "head";

/** A failed Engine API call. The message is a clause whose subject is the engine, and may quote it or name its host. */
export class EngineFault extends Error {
  readonly scope: EngineFaultScope;
  /** The message without the engine's own words or its host, so that it is safe for the public notice. */
  readonly summary: string;
  readonly remedy: string | null;

  constructor(scope: EngineFaultScope, summary: string, { detail, remedy }: { detail?: string; remedy?: string } = {}) {
    super(`${summary}${detail ? ` (${detail})` : ""}${remedy ? `; ${remedy}` : ""}`);
    this.scope = scope;
    this.summary = summary;
    this.remedy = remedy ?? null;
  }
}

/** For `catch` blocks: returns an EngineFault, and rethrows any other error. */
export function asEngineFault(error: unknown): EngineFault {
  if (error instanceof EngineFault) return error;
  throw error;
}

/** Classifies a JSON-RPC error by the table of codes in execution-apis' `common.md`. */
export function explainErrorCode(method: string, { code, message }: { code: number; message: string }): EngineFault {
  const answer = `answers ${method} with error ${code}`;
  const detail = describeError(message).slice(0, 200);
  switch (code) {
    case -32_601:
      return new EngineFault("engine", `lacks ${method}`, {
        remedy: "upgrade it, and check that --execution-endpoint is its Engine API port",
      });
    case -38_005:
      return new EngineFault("engine", `does not support the fork of ${method}`, {
        detail,
        remedy: "upgrade it, and check that it is set for this network",
      });
    // Parse error, Invalid Request
    case -32_700:
    case -32_600:
      return new EngineFault("engine", answer, { detail });
    // Invalid params, Too large request
    case -32_602:
    case -38_004:
      return new EngineFault("request", answer, { detail });
    // Invalid forkchoice state, Too deep reorg
    case -38_002:
    case -38_006:
      return new EngineFault("head", answer, { detail });
    // Internal error, Server error, and the codes that clients make up
    default:
      return new EngineFault("execution", answer, { detail });
  }
}
