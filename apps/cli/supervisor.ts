import { type ChildProcess, fork } from "node:child_process";
import { once } from "node:events";
import { Backoff, type BackoffOptions } from "../../core/backoff.ts";
import { UserError } from "../../core/errors.ts";
import { createLogger, type Logger, type LogOptions } from "../../core/log.ts";
import type { Notices } from "../../core/notices.ts";
import { STATE_HEAP_FLAGS } from "./heap.ts";
import {
  HEARTBEAT_MS,
  type RelayMessage,
  type RoleFailure,
  type RoleMessage,
  type RoleName,
  type RoleSettings,
  type StartMessage,
} from "./roles/protocol.ts";

const STOP_SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;
/** Postgres may need a while for its last checkpoint. The others lose nothing by being killed. */
const STOP_TIMEOUT_MS = { postgres: 120_000, others: 5000 };

/** Each role has its own. One that has run for `forgetAfterMs` has recovered. */
const RESTART_PAUSES = { firstMs: 100, longestMs: 60_000, forgetAfterMs: 10 * 60_000 };
/** Until a service is up, and in a command that ends, a fault that keeps coming back should end in a message. */
const MAX_RESTARTS = 8;
/** A restarted role is called well once it has run this long. It doubles with each crash, as a node may take minutes to crash. */
const RECOVERED_MS = { first: 10_000, longest: 5 * 60_000 };
/** Loading mainnet's state holds the node's thread for half a minute, and far longer on a machine that swaps. */
const HUNG_MS = 10 * 60_000;

/** A role, through all its restarts. */
interface Supervised {
  start: StartMessage;
  onReady(value: string): void;
  restarts: Backoff;
  isRestarted?: boolean;
  child?: ChildProcess;
  /** The pause before a restart, or the wait to call it recovered. */
  timer?: NodeJS.Timeout;
  notices: Notices;
  /** What readers are told of its last crash. */
  crashNotice?: string | undefined;
}

/**
 * Runs each role in a process of its own: an epoch transition then never stalls a page, and each can have its own heap.
 * The roles stop when their channel to this process closes, so none outlives it, however it ends.
 */
export class Supervisor implements AsyncDisposable {
  readonly #logOptions: LogOptions;
  readonly #log: Logger;
  readonly #times: { pauses: BackoffOptions; hungMs: number };
  readonly #roles: Supervised[] = [];
  readonly #outcome = Promise.withResolvers<"done" | "interrupted">();
  #stopping = false;
  #isService = false;

  constructor({ logLevel, logFormat }: LogOptions, times = { pauses: RESTART_PAUSES, hungMs: HUNG_MS }) {
    this.#times = times;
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
    const start = { role, settings, logOptions: this.#logOptions } as StartMessage;
    const supervised = { start, onReady: reported.resolve, restarts: new Backoff(this.#times.pauses), notices: {} };
    this.#roles.push(supervised);
    this.#spawn(supervised);
    const neverReady = this.finished.then(() => Promise.reject(new UserError("interrupted while starting")));
    const ready = Promise.race([reported.promise, neverReady]);
    ready.catch(() => {});
    return { ready };
  }

  /** From now on a role that crashes is started again for ever, while the others go on. */
  keepRunning(): void {
    this.#isService = true;
  }

  #spawn(supervised: Supervised): void {
    const { role } = supervised.start;
    // In a process group of its own, so that Ctrl-C reaches only us and Postgres is stopped last.
    const child = fork(new URL("./roles/main.js", import.meta.url), [role], {
      detached: true,
      execArgv: role === "node" || role === "replayer" ? STATE_HEAP_FLAGS : [],
    });
    supervised.child = child;
    // An exit code cannot tell: a role that someone else stops also ends with 0.
    let isDone = false;
    let failure: RoleFailure | undefined;
    // Counted in ticks, so that a machine which slept does not find every role hung.
    let silentMs = 0;
    const watchdog = setInterval(() => {
      silentMs += HEARTBEAT_MS;
      if (silentMs <= this.#times.hungMs) return;
      failure = { type: "failed", reason: `the ${role} process has hung`, final: false, notice: "it hung" };
      child.kill("SIGKILL");
    }, HEARTBEAT_MS).unref();

    // One that has just died cannot be sent to, which `close` deals with.
    child.send(supervised.start, () => {});
    child.on("message", (message: RoleMessage) => {
      silentMs = 0;
      if (message.type === "failed") failure = message;
      else if (message.type === "done") isDone = true;
      else if (message.type === "ready") supervised.onReady(message.value);
      else this.#relayNotices(supervised, message.notices);
    });
    // A process that could not be made, as when memory is short, is closed too.
    child.on("error", (error) => {
      failure ??= { type: "failed", reason: `the ${role} process cannot start: ${error.message}`, final: false };
    });
    child.on("close", (code, signal) => {
      clearInterval(watchdog);
      if (this.#stopping) return;
      if (isDone) return this.#outcome.resolve("done");
      const reason = `the ${role} process ended with ${signal ?? `exit code ${code}`}`;
      const notice = signal === "SIGKILL" ? "it was killed, as happens when memory runs out" : undefined;
      this.#restart(supervised, failure ?? { type: "failed", reason, final: false, notice });
    });
  }

  #restart(supervised: Supervised, { reason, final, notice }: RoleFailure): void {
    const { restarts, start } = supervised;
    const pauseMs = restarts.fail();
    // A setup that has worked is not wrong. What stops a role on a later start, such as its own last process's lock or a
    // half-restored database, may pass, and must not take the other roles down. Postgres restarts inside its role.
    const hasWorked = this.#isService && (supervised.isRestarted || start.role === "postgres");
    const mayHeal = !final || hasWorked;
    if (!mayHeal || (!this.#isService && restarts.failures > MAX_RESTARTS)) {
      this.#outcome.reject(new UserError(reason));
      return;
    }
    this.#log.warn(`${reason}; starting it again${pauseMs < 1000 ? "" : ` in ${Math.round(pauseMs / 1000)} s`}`);
    const stopped = restarts.failures > 1 ? "keeps stopping" : "has stopped";
    const cause = notice ? `: ${notice}.` : ". The log says why.";
    supervised.crashNotice = `The ${start.role} process ${stopped}, and is being started again${cause}`;
    this.#relayNotices(supervised, {});

    const recoveredMs = Math.min(RECOVERED_MS.longest, RECOVERED_MS.first * 2 ** (restarts.failures - 1));
    supervised.isRestarted = true;
    clearTimeout(supervised.timer);
    supervised.timer = setTimeout(() => {
      this.#spawn(supervised);
      supervised.timer = setTimeout(() => {
        supervised.crashNotice = undefined;
        this.#relayNotices(supervised, supervised.notices);
      }, recoveredMs);
    }, pauseMs);
  }

  #relayNotices(from: Supervised, notices: Notices): void {
    from.notices = notices;
    const process = this.#roles.flatMap(({ crashNotice }) => crashNotice ?? []).join(" ");
    const relay: RelayMessage = {
      notices: Object.assign(process ? { process } : {}, ...this.#roles.map((role) => role.notices)),
    };
    for (const { child } of this.#roles) if (child?.connected) child.send(relay, () => {});
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.#stopping = true;
    for (const { timer } of this.#roles) clearTimeout(timer);
    await Promise.all(this.#roles.filter(({ start }) => start.role !== "postgres").map(stop));
    await Promise.all(this.#roles.map(stop));
  }
}

async function stop({ start: { role }, child }: Supervised): Promise<void> {
  if (!child?.pid || child.exitCode !== null || child.signalCode !== null) return;
  const exited = once(child, "exit");
  child.kill("SIGTERM");
  const timer = setTimeout(() => child.kill("SIGKILL"), STOP_TIMEOUT_MS[role === "postgres" ? role : "others"]);
  await exited;
  clearTimeout(timer);
}
