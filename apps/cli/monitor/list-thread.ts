import { parentPort } from "node:worker_threads";
import { describeError } from "../../../core/errors.ts";
import { ListError, TooManyValidatorsError } from "../../../core/monitor/list/list.ts";
import { parseList } from "../../../core/monitor/list/parse-list.ts";
import type { ListOutcome } from "../../web/server/http/settings.ts";

/** Parses uploaded validator lists off the main thread: the largest takes over a second, and would block requests. */

function outcomeOf(bytes: Uint8Array): ListOutcome {
  try {
    return parseList(bytes);
  } catch (error) {
    if (!(error instanceof ListError)) return { fault: describeError(error) };
    return { problems: error.problems, tooMany: error instanceof TooManyValidatorsError };
  }
}

parentPort?.on("message", (bytes: Uint8Array) => parentPort?.postMessage(outcomeOf(bytes)));
