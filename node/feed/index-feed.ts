import { setTimeout as sleep } from "node:timers/promises";
import type { Slot } from "../../core/chain/units.ts";
import type { Database } from "../../core/db/client.ts";
import { UserError } from "../../core/errors.ts";
import type { Logger } from "../../core/log.ts";
import type { JobQueue } from "../../core/queue/job-queue.ts";
import { retry } from "../../core/retry.ts";
import type { HeadReport } from "../chain/chain.ts";
import { anchorJob, registryJobs } from "../facts/anchor-jobs.ts";
import type { Branch } from "../facts/branch.ts";
import { type ChainJob, Outbox } from "./outbox.ts";

export interface FeedOptions {
  /** Which start of a node this is for the index. */
  nodeStart: number;
  /** A service outlasts any outage and retries failed jobs. A one-off command gives up and says why. */
  persistent: boolean;
}

export interface FeedDependencies {
  db: Database;
  queue: JobQueue;
  log: Logger;
  signal: AbortSignal;
}

/** The node waits while this many jobs are unconfirmed, which bounds its memory and the queue's. */
const MAX_UNCONFIRMED = 96;
const MAX_QUEUED_REGISTRY_JOBS = 8;
const POLL_MS = 25;
const RETRY_FAILED_JOBS_MS = 30_000;
const COMMAND_PATIENCE_MS = 60_000;

/** Sends the node's facts to the workers, and sees to it that they arrive. */
export class IndexFeed {
  readonly #outbox = new Outbox();
  readonly #persistent: boolean;
  readonly #dependencies: FeedDependencies;
  #sequence: number;
  #retriedAt = 0;

  constructor({ nodeStart, persistent }: FeedOptions, dependencies: FeedDependencies) {
    this.#sequence = nodeStart * 2 ** 32;
    this.#persistent = persistent;
    this.#dependencies = dependencies;
  }

  /** Everything sent for earlier slots is written. */
  get oldestUnconfirmedSlot(): Slot {
    return this.#outbox.oldestSlot;
  }

  /** Resolves once the starting state can be queried. */
  async sendAnchor(anchor: Branch, head: HeadReport): Promise<void> {
    const { db, queue } = this.#dependencies;
    const job = anchorJob(anchor);
    while (!(await this.retry(() => db.head.findFirst()))) {
      await this.retry(() => queue.add([job]));
      // Registry jobs refer to the anchor's row. They are made as they are sent, as mainnet's take 300 MB.
      await this.#waitForDepth(0);
      for (const part of registryJobs(anchor, job)) {
        await this.#waitForDepth(MAX_QUEUED_REGISTRY_JOBS);
        await this.retry(() => queue.add([part]));
      }
      const announcement = this.#announcement(head);
      await this.retry(() => queue.add([announcement]));
      await this.#waitForDepth(0);
    }
  }

  async send(facts: readonly ChainJob[], head: HeadReport | null): Promise<void> {
    const jobs = head ? [...facts, this.#announcement(head)] : facts;
    for (const job of jobs) this.#outbox.add(job);
    await this.retry(() => this.#dependencies.queue.add(jobs));
    if (this.#outbox.size > MAX_UNCONFIRMED) await this.#waitForOutbox(MAX_UNCONFIRMED / 2);
  }

  /** Resolves once all that was sent can be queried, and the workers have nothing left to do. */
  async flush(): Promise<void> {
    await this.#waitForOutbox(0);
    await this.#waitForDepth(0);
  }

  /** If the queue is empty and the index still lacks something, the queue lost it. */
  check(): Promise<void> {
    const { db, queue, log } = this.#dependencies;
    return this.retry(async () => {
      if (this.#outbox.size === 0) return;
      const sent = this.#outbox.jobs;
      const idle = await this.#isAtMost(0);
      await this.#outbox.dropConfirmed(db);
      const lost = idle ? this.#outbox.jobs.filter((job) => sent.includes(job)) : [];
      if (lost.length === 0) return;
      log.warn(`the queue lost ${lost.length} jobs; sending them again`);
      await queue.add(lost);
    });
  }

  /** Rides out an outage of the database or the queue. */
  retry<T>(attempt: () => Promise<T>): Promise<T> {
    const { log, signal } = this.#dependencies;
    const patienceMs = this.#persistent ? Number.POSITIVE_INFINITY : COMMAND_PATIENCE_MS;
    return retry(attempt, { action: "reach the database or the queue", patienceMs, signal, log });
  }

  #announcement(head: HeadReport): ChainJob {
    return { type: "head", sequence: ++this.#sequence, ...head };
  }

  async #waitForOutbox(size: number): Promise<void> {
    for (await this.check(); this.#outbox.size > size; await this.check()) await this.#pause();
  }

  async #waitForDepth(depth: number): Promise<void> {
    while (!(await this.retry(() => this.#isAtMost(depth)))) await this.#pause();
  }

  /** Whether the queue is no deeper than this. An empty one may still hold jobs that have used up their attempts. */
  async #isAtMost(depth: number): Promise<boolean> {
    const { queue, log } = this.#dependencies;
    const actual = await queue.depth();
    const failure = actual === 0 ? await queue.firstFailure() : null;
    if (!failure) return actual <= depth;

    const problem = `job ${failure.id} keeps failing: ${failure.reason}`;
    if (!this.#persistent && this.#retriedAt > 0) throw new UserError(problem);
    if (Date.now() - this.#retriedAt > RETRY_FAILED_JOBS_MS) {
      log.error(`${problem}; trying it again`);
      this.#retriedAt = Date.now();
      await queue.retryFailed();
    }
    return false;
  }

  #pause(): Promise<void> {
    return sleep(POLL_MS, undefined, { signal: this.#dependencies.signal });
  }
}
