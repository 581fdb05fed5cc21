import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { UserError } from "../../core/errors.ts";
import { createLogger, type Logger, type LogOptions } from "../../core/log.ts";
import { STATE_HEAP_FLAGS } from "./heap.ts";
import type { RoleMessage, RoleName, RoleSettings, StartMessage } from "./roles/protocol.ts";

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** Postgres may need a while for its last checkpoint. The others lose nothing by being killed. */
const STOP_TIMEOUT_MS = { postgres: 120_000, others: 5000 };

const RESTARTS = { most: 8, windowMs: 300_000 };

interface Running {
  role: RoleName;
  child: ChildProcess;
}

/**
 * Runs each role in a process of its own: an epoch transition then never stalls a page, and each can have its own heap.
 * The roles stop when their channel to this process closes, so none outlives it, however it ends.
 */
export class Supervisor implements AsyncDisposable {
  readonly #logOptions: LogOptions;
  readonly #log: Logger;
  readonly #running = new Set<Running>();
  readonly #outcome = Promise.withResolvers<"done" | "interrupted">();
  #stopping = false;
  #restartTimes: number[] = [];

  constructor({ logLevel, logFormat }: LogOptions) {
    this.#logOptions = { logLevel, logFormat };
    this.#log = createLogger("slotwatch", this.#logOptions);
    const interrupt = () => this.#outcome.resolve("interrupted");
    for (const signal of STOP_SIGNALS) process.on(signal, interrupt);
    process.on("disconnect", interrupt);
    // A failure during start-up is reported through `ready`, and then nobody waits for this.
    this.#outcome.promise.catch(() => {});
  }

  /** Resolves when a role has done its work, or on Ctrl-C. Rejects when a role fails. */
  get finished(): Promise<"done" | "interrupted"> {
    return this.#outcome.promise;
  }

  /** `ready` gives what the role reports once it is up: for Postgres, its URL. */
  start<Role extends RoleName>(role: Role, settings: RoleSettings[Role]): { ready: Promise<string> } {
    const reported = Promise.withResolvers<string>();
    this.#spawn({ role, settings, logOptions: this.#logOptions } as StartMessage, reported.resolve);
    const neverReady = this.finished.then(() => Promise.reject(new UserError("interrupted while starting")));
    const ready = Promise.race([reported.promise, neverReady]);
    ready.catch(() => {});
    return { ready };
  }

  #spawn(start: StartMessage, onReady: (value: string) => void): void {
    const { role } = start;
    // In a process group of its own, so that Ctrl-C reaches only us and Postgres is stopped last.
    const child = fork(new URL("./roles/main.js", import.meta.url), [role], {
      detached: true,
      execArgv: role === "node" || role === "replayer" ? STATE_HEAP_FLAGS : [],
    });
    const running = { role, child };
    // An exit code cannot tell: a role that someone else stops also ends with 0.
    let isDone = false;
    let failure: Extract<RoleMessage, { type: "failed" }> | undefined;
    this.#running.add(running);
    child.send(start);
    child.on("message", (message: RoleMessage) => {
      if (message.type === "failed") failure = message;
      else if (message.type === "done") isDone = true;
      else onReady(message.value);
    });
    child.on("error", (error) => this.#outcome.reject(error));
    child.on("close", (code, signal) => {
      this.#running.delete(running);
      if (this.#stopping) return;
      if (isDone) return this.#outcome.resolve("done");
      const reason = failure?.reason ?? `the ${role} process ended with ${signal ?? `exit code ${code}`}`;
      if (failure?.final || !this.#mayRestart()) return this.#outcome.reject(new UserError(reason));
      this.#log.warn(`${reason}; starting it again`);
      this.#spawn(start, onReady);
    });
  }

  /** A crash is worth another try, but a fault that comes back at once should end in a message and not in a loop. */
  #mayRestart(): boolean {
    const now = Date.now();
    this.#restartTimes = [...this.#restartTimes.filter((time) => now - time < RESTARTS.windowMs), now];
    return this.#restartTimes.length <= RESTARTS.most;
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stopping = true;
    const users = [...this.#running].filter(({ role }) => role !== "postgres");
    await Promise.all(users.map(stop));
    await Promise.all([...this.#running].map(stop));
  }
}

async function stop({ role, child }: Running): Promise<void> {
  if (child.exitCode !== null || child.signalCode !== null) return;
  const exited = once(child, "exit");
  child.kill("SIGTERM");
  const timer = setTimeout(() => child.kill("SIGKILL"), STOP_TIMEOUT_MS[role === "postgres" ? role : "others"]);
  await exited;
  clearTimeout(timer);
}
