import { setTimeout as sleep } from "node:timers/promises";
import { Backoff } from "../../core/backoff.ts";
import type { Slot } from "../../core/chain/units.ts";
import { required, UserError } from "../../core/errors.ts";
import { setGauge } from "../../core/metrics.ts";
import type { JobQueue } from "../../core/queue/job-queue.ts";
import { jobId } from "../../core/queue/jobs.ts";
import { retryStorage, type WaitOptions } from "../../core/retry.ts";
import type { NodeJob } from "./confirmations.ts";
import type { IndexAccess, IndexSummary, NodeRoleDependencies } from "./index-access.ts";
import { StallWatch } from "./stall-watch.ts";

export interface FeedOptions {
  /** True for a service, which retries outages and failed jobs for ever. A one-off command gives up with an error. */
  persistent: boolean;
}

export interface FeedDependencies extends NodeRoleDependencies {
  queue: JobQueue;
}

/** The sender waits while this many jobs are unconfirmed, which bounds its memory and the queue's. */
const MAX_UNCONFIRMED = 96;
const POLL_MS = { first: 10, longest: 250 };
const FAILED_JOB_PAUSES = { firstMs: 2000, longestMs: 300_000, forgetAfterMs: 60_000 };
/** A worker of another version drops every job that it is sent. */
const RESEND_PAUSES = { firstMs: 100, longestMs: 10_000, forgetAfterMs: 2000 };
const COMMAND_GIVES_UP_AFTER_MS = 60_000;

/** Sends jobs to the workers, and keeps each until its effect shows in Postgres. What the queue loses is sent again. */
export class IndexFeed {
  readonly options: FeedOptions;
  readonly dependencies: FeedDependencies;
  /** In the order sent. */
  readonly #unconfirmed = new Set<NodeJob>();
  readonly #beingQueued = new Set<NodeJob>();
  readonly #stalls: StallWatch;
  readonly #pauses = new Backoff(FAILED_JOB_PAUSES);
  /** When the jobs that have failed get another try. */
  #retryAt: number | null = null;
  #failedJob: NodeJob | null = null;
  readonly #retried = new WeakSet<NodeJob>();
  readonly #resendPauses = new Backoff(RESEND_PAUSES);
  #resendAt = 0;

  constructor(options: FeedOptions, dependencies: FeedDependencies) {
    this.options = options;
    this.dependencies = dependencies;
    this.#stalls = new StallWatch(dependencies);
  }

  get index(): IndexAccess {
    return this.dependencies.index;
  }

  /** The retry policy for storage faults, which the rest of the node shares. */
  get retryOptions(): Required<WaitOptions> {
    const { log, signal } = this.dependencies;
    const giveUpAfterMs = this.options.persistent ? Number.POSITIVE_INFINITY : COMMAND_GIVES_UP_AFTER_MS;
    return { giveUpAfterMs, signal, log };
  }

  /** A second feed on the same queue, so that history's jobs and the head's jobs do not wait for each other. */
  sibling(signal = this.dependencies.signal): IndexFeed {
    return new IndexFeed(this.options, { ...this.dependencies, signal });
  }

  /** Whether every job sent had taken effect at the last `check`. */
  get isSettled(): boolean {
    return this.#unconfirmed.size === 0;
  }

  /** Every block, payload and epoch job that was sent for a slot before this slot has taken effect. */
  get oldestUnconfirmedSlot(): Slot {
    const slotOf = (job: NodeJob) =>
      job.type === "block" || job.type === "payload"
        ? job.slot
        : job.type === "epoch"
          ? job.opening.openingSlot - 1
          : Number.POSITIVE_INFINITY;
    return Math.min(...this.#unconfirmed.values().map(slotOf));
  }

  /** Waits afterwards if more than `limit` jobs are unconfirmed. */
  async send(jobs: readonly NodeJob[], limit = MAX_UNCONFIRMED): Promise<void> {
    if (jobs.length === 0) return;
    // Added before the first await, so that a `drain` which starts meanwhile waits for these jobs too.
    for (const job of jobs) {
      this.#unconfirmed.add(job);
      this.#stalls.onSent(job);
    }
    // The newest head job supersedes earlier head jobs, so those need not be confirmed.
    const heads = [...this.#unconfirmed].filter((job) => job.type === "head");
    for (const head of heads.slice(0, -1)) this.#unconfirmed.delete(head);
    for (const job of jobs) this.#beingQueued.add(job);
    await this.retry(() => this.dependencies.queue.add(jobs));
    for (const job of jobs) this.#beingQueued.delete(job);
    if (this.#unconfirmed.size > limit) await this.drain(Math.floor(limit / 2));
  }

  /** Resolves once at most this many jobs are unconfirmed. */
  drain(size = 0): Promise<void> {
    return this.#waitUntil(async () => {
      await this.check();
      return this.#unconfirmed.size <= size;
    });
  }

  /** As `drain`, and the workers have finished their own follow-up jobs too. */
  async flush(): Promise<void> {
    await this.drain();
    await this.#waitUntil(async () => (await this.retry(() => this.dependencies.queue.depth())) === 0);
  }

  /** Forgets confirmed jobs. If the oldest unconfirmed job is gone from the queue, all are sent again. */
  check(): Promise<void> {
    const { index, queue, log } = this.dependencies;
    return this.retry(async () => {
      const jobs = [...this.#unconfirmed.difference(this.#beingQueued)];
      // A head job leaves the queue at once but takes effect only after its blocks, so other jobs are examined first.
      const oldest = jobs.find(({ type }) => type !== "head") ?? jobs[0];
      if (!oldest) return;
      const state = await queue.stateOf(jobId(oldest));
      for (const job of await index.confirmed(jobs)) {
        this.#unconfirmed.delete(job);
        this.#stalls.onConfirmed(job);
      }
      const isWaiting = this.#unconfirmed.has(oldest);
      this.#failedJob = isWaiting && state.is === "failed" ? oldest : null;
      if (!isWaiting) return;

      await this.#stalls.onWaiting(oldest, state);
      if (state.is === "failed") await this.#handleFailure(oldest, state.reason);
      if (state.is !== "absent" || Date.now() < this.#resendAt) return;
      this.#resendAt = Date.now() + this.#resendPauses.fail();
      this.#stalls.onLost(oldest);
      log[oldest.type === "head" ? "debug" : "warn"](
        `the queue lost job ${jobId(oldest)}; sending all unconfirmed jobs again`,
      );
      await queue.add([...this.#unconfirmed]);
    });
  }

  /** Reports the queue's depth, and checks that the index has lost nothing. A service also retries failed jobs. */
  tend(): Promise<void> {
    const { queue } = this.dependencies;
    return this.retry(async () => {
      setGauge(
        "slotwatch_queue_depth",
        "Index jobs that are waiting, running or about to be tried again",
        await queue.depth(),
      );
      await this.#stalls.checkNotRewound();
      if (this.options.persistent && (await queue.failedCount()) > 0) await this.#retryFailedWhenDue();
    });
  }

  /** Rides out an outage of the database or the queue. */
  retry<T>(attempt: () => Promise<T>): Promise<T> {
    return retryStorage(attempt, this.retryOptions);
  }

  /** Runs a query with retries. A starting state must have been indexed. */
  read<T>(query: (view: IndexSummary) => T | Promise<T>): Promise<T> {
    return this.retry(async () => query(required(await this.index.summary(), "the index's head")));
  }

  async #handleFailure(job: NodeJob, reason: string): Promise<void> {
    // An era job fails on a bad file, and its reason names that.
    if (job.type === "era") throw new UserError(reason);
    const problem = `job ${jobId(job)} keeps failing: ${reason}`;
    if (!this.options.persistent && this.#retried.has(job)) throw new UserError(problem);
    if (await this.#retryFailedWhenDue()) this.dependencies.log.error(`${problem}; trying it again`);
  }

  async #retryFailedWhenDue(): Promise<boolean> {
    const { queue } = this.dependencies;
    this.#retryAt ??= Date.now() + this.#pauses.fail();
    if (Date.now() < this.#retryAt) return false;
    this.#retryAt = null;
    const job = this.#failedJob;
    if (job) await queue.replace(job).then(() => this.#retried.add(job));
    await queue.retryFailed();
    return true;
  }

  async #waitUntil(isDone: () => Promise<boolean>): Promise<void> {
    for (let pause = POLL_MS.first; !(await isDone()); pause = Math.min(POLL_MS.longest, pause * 1.3)) {
      await sleep(pause, undefined, { signal: this.dependencies.signal });
    }
  }
}
