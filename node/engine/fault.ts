import { describeError } from "../../core/errors.ts";

/** What an engine's failure to give a status is about. */
export type EngineFaultScope =
  /** It can be asked nothing of the kind: it is down, refuses us, or lacks the method or the fork. */
  | "engine"
  /** It will not take these parameters, though it may take others. */
  | "request"
  /** It broke down over the request, for a reason that may or may not lie in it. */
  | "execution"
  /** It works, and will not go to this head, as when it is far ahead of our checkpoint. */
  | "head";

/** The message goes after "it", and may quote the engine or name its host. */
export class EngineFault extends Error {
  readonly scope: EngineFaultScope;
  /** As the message, and fit for anyone to read. */
  readonly summary: string;
  readonly remedy: string | null;

  constructor(scope: EngineFaultScope, summary: string, { detail, remedy }: { detail?: string; remedy?: string } = {}) {
    super(`${summary}${detail ? ` (${detail})` : ""}${remedy ? `; ${remedy}` : ""}`);
    this.scope = scope;
    this.summary = summary;
    this.remedy = remedy ?? null;
  }
}

/** For `catch` blocks: lets through whatever is not the engine's doing. */
export function asEngineFault(error: unknown): EngineFault {
  if (error instanceof EngineFault) return error;
  throw error;
}

/** By the table in execution-apis' `common.md`. */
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
