import { setNotice } from "../../core/notices.ts";
import type { JobState } from "../../core/queue/job-queue.ts";
import type { NodeJob } from "./confirmations.ts";
import { nodeStartOf } from "./head-sequence.ts";
import type { NodeRoleDependencies } from "./index-access.ts";

/** How long a worker that starts together with the node may take to report that it is running. */
const WORKER_START_MS = 15_000;
/** Generous, because indexing mainnet's registry is a single job that takes minutes. */
const SLOW_JOB_MS = 10 * 60_000;
const MAX_TIMES_LOST = 5;
/**
 * How long, and how many times, a head job may run without effect before the database counts as rewound. A head takes
 * effect at once when its blocks are written, so this is only a margin for a faulty queue.
 */
const INEFFECTIVE_HEAD = { ms: 10_000, times: 5 };

/** The database was rolled back under a running node. Not a UserError, as a restart sends the lost jobs again. */
export class IndexRewoundError extends Error {
  constructor() {
    super("the database has lost what it had confirmed, as after a restore or a failover");
  }
}

interface WaitingJob {
  job: NodeJob;
  since: number;
  hasFailed: boolean;
  timesLost: number;
}

/** Tells why a feed's jobs do not take effect. */
export class StallWatch {
  readonly #dependencies: NodeRoleDependencies;
  #waiting: WaitingJob | null = null;
  #ineffectiveHead: { since: number; times: number } | null = null;
  #sentSequence = 0;
  #confirmedSequence = 0;

  constructor(dependencies: NodeRoleDependencies) {
    this.#dependencies = dependencies;
  }

  onSent(job: NodeJob): void {
    if (job.type === "head") this.#sentSequence = job.sequence;
  }

  onConfirmed(job: NodeJob): void {
    if (job.type === "head") [this.#confirmedSequence, this.#ineffectiveHead] = [job.sequence, null];
    // Any confirmed head job ends the wait for an earlier head job, which it supersedes.
    if (job !== this.#waiting?.job && !(job.type === "head" && this.#waiting?.job.type === "head")) return;
    this.#waiting = null;
    setNotice("queue", null, this);
  }

  /** Called with the oldest unconfirmed job, which is a head job only if no other kind is waiting. */
  async onWaiting(job: NodeJob, state: JobState): Promise<void> {
    if (this.#waiting?.job !== job) {
      // The wait keeps its start time when a newer head job replaces the last, as the index has not moved.
      this.#waiting = { job, since: this.#waiting?.since ?? Date.now(), hasFailed: false, timesLost: 0 };
    }
    const waiting = this.#waiting;
    waiting.hasFailed ||= state.is === "failed";
    const notice = await this.#explain(waiting);
    if (this.#waiting === waiting) setNotice("queue", notice, this);
  }

  /** The job is gone from the queue without its effect, and is about to be sent again. */
  onLost(job: NodeJob): void {
    if (job.type === "head") this.#onIneffectiveHead();
    else if (this.#waiting?.job === job) this.#waiting.timesLost++;
  }

  /** Throws an IndexRewoundError if the database is not the one that this run has been writing to. */
  async checkNotRewound(): Promise<void> {
    const { index } = this.#dependencies;
    const confirmed = this.#confirmedSequence;
    const [sequence, chain] = [Number((await index.head())?.sequence ?? 0), await index.chain()];
    const sent = this.#sentSequence;
    // A head that outranks all of ours would have every new one ignored, and pass for its confirmation.
    const isForeign = sent > 0 && (sequence > sent || (chain?.nodeStarts ?? 0) < nodeStartOf(sent));
    if (sequence < confirmed || isForeign) throw new IndexRewoundError();
  }

  /**
   * The head job and all jobs before it have run, yet the index has not moved: a confirmed block or epoch is missing.
   */
  #onIneffectiveHead(): void {
    this.#ineffectiveHead ??= { since: Date.now(), times: 0 };
    const hasPersisted = Date.now() - this.#ineffectiveHead.since >= INEFFECTIVE_HEAD.ms;
    if (++this.#ineffectiveHead.times >= INEFFECTIVE_HEAD.times && hasPersisted) throw new IndexRewoundError();
  }

  async #explain({ job, since, hasFailed, timesLost }: WaitingJob) {
    if (hasFailed) return "An indexing job keeps failing, which holds the index up. `slotwatch retry` says why.";
    if (timesLost >= MAX_TIMES_LOST)
      return "The queue keeps losing a job. Check that the workers are of the node's version.";
    const waitedMs = Date.now() - since;
    // An era job is run by a replayer and not a worker, and is expected to take long.
    if (job.type === "era" || waitedMs < WORKER_START_MS) return null;
    if (!(await this.#dependencies.index.hasWorker())) {
      return "No worker is running, or it has hung, so new blocks are not being indexed.";
    }
    if (waitedMs < SLOW_JOB_MS) return null;
    return "The workers have left a job undone for over ten minutes. Check that they use the node's queue.";
  }
}
