import { once } from "node:events";
import { DiskFullError } from "../../../core/disk-room.ts";
import { describeError, UserError } from "../../../core/errors.ts";
import { createLogger } from "../../../core/log.ts";
import { currentNotices, noticeEvents, setRelayedNotices } from "../../../core/notices.ts";
import { describeOutage, storageOutageOf } from "../../../core/storage-outage.ts";
import type { RoleContext } from "./context.ts";
import { HEARTBEAT_MS, type RelayMessage, type RoleMessage, type StartMessage } from "./protocol.ts";

/** The entry point of every role's process. Only the chosen role's code is loaded. */

const stop = new AbortController();
for (const signal of ["SIGINT", "SIGTERM"]) process.on(signal, () => stop.abort());
// Whoever read our output may be gone with the supervisor.
process.stdout.on("error", () => {});

const [start] = (await once(process, "message")) as [StartMessage];
const log = createLogger(start.role, start.logOptions);
process.on("disconnect", () => (start.role === "postgres" ? stop.abort() : process.exit(1)));
process.on("uncaughtException", fail);

const tellNotices = () => tell({ type: "notices", notices: currentNotices() });
process.on("message", ({ notices }: RelayMessage) => setRelayedNotices(notices));
noticeEvents.on("change", tellNotices);
setInterval(tellNotices, HEARTBEAT_MS).unref();
void tellNotices();

try {
  await runRole({ log, signal: stop.signal, ready: (value = "") => tell({ type: "ready", value }) });
  if (!stop.signal.aborted) await tell({ type: "done" });
  process.exit(0);
} catch (error) {
  if (stop.signal.aborted) process.exit(0);
  await fail(error);
}

async function runRole(context: RoleContext): Promise<void> {
  switch (start.role) {
    case "postgres":
      return (await import("./postgres.ts")).run(start.settings, context);
    case "node":
      return (await import("./node.ts")).run(start.settings, context);
    case "worker":
      return (await import("./worker.ts")).run(start.settings, context);
    case "replayer":
      return (await import("./replayer.ts")).run(start.settings, context);
    case "monitor":
      return (await import("./monitor.ts")).run(start.settings, context);
    case "shards":
      return (await import("../shards/role.ts")).run(start.settings, context);
    case "web":
      return (await import("./web.ts")).run(start.settings, context);
  }
}

async function fail(error: unknown): Promise<void> {
  log.debug({ err: error }, "stopping");
  const unexpected = `the ${start.role} failed: ${describeError(error)} (--log-level debug shows where)`;
  const final = error instanceof UserError;
  await tell({ type: "failed", reason: final ? error.message : unexpected, final, notice: noticeOf(error) });
  process.exit(1);
}

/** The cause, as far as anyone may read it. */
function noticeOf(error: unknown): string | undefined {
  if (error instanceof DiskFullError) return "its disk is full";
  const outage = storageOutageOf(error);
  return outage ? describeOutage(outage).replace(/^The/, "the") : undefined;
}

function tell(message: RoleMessage): Promise<unknown> {
  return new Promise((resolve) => process.send?.(message, resolve));
}
