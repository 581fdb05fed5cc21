import { fromHex, toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import type { Queries } from "../../core/db/client.ts";
import { type Job, type JobOf, jobId } from "../../core/queue/jobs.ts";

export type ChainJob = JobOf<"block"> | JobOf<"epoch"> | JobOf<"head">;

/** The jobs that were sent and whose effect has not been seen in Postgres. The queue may lose them; this does not. */
export class Outbox {
  readonly #blocks = new Map<string, JobOf<"block">>();
  readonly #epochs = new Map<string, JobOf<"epoch">>();
  /** A later head makes the earlier ones pointless. */
  #head: JobOf<"head"> | null = null;

  get jobs(): Job[] {
    return [...this.#epochs.values(), ...this.#blocks.values(), ...(this.#head ? [this.#head] : [])];
  }

  get size(): number {
    return this.#blocks.size + this.#epochs.size + (this.#head ? 1 : 0);
  }

  /** Everything before this slot is written. */
  get oldestSlot(): Slot {
    const blockSlots = this.#blocks.values().map(({ slot }) => slot);
    const epochSlots = this.#epochs.values().map(({ opening }) => opening.openingSlot - 1);
    return Math.min(...blockSlots, ...epochSlots);
  }

  add(job: ChainJob): void {
    if (job.type === "block") this.#blocks.set(job.root, job);
    else if (job.type === "epoch") this.#epochs.set(jobId(job), job);
    else this.#head = job;
  }

  async dropConfirmed(db: Queries): Promise<void> {
    if (this.#blocks.size > 0) {
      const root = { in: [...this.#blocks.keys()].map(fromHex) };
      const written = await db.block.findMany({
        where: { root, attestationsReward: { not: null } },
        select: { root: true },
      });
      for (const block of written) this.#blocks.delete(toHex(block.root));
    }
    if (this.#epochs.size > 0) {
      const epoch = { in: [...this.#epochs.values()].map(({ opening }) => opening.epoch) };
      const written = await db.epoch.findMany({
        where: { epoch, anchor: false },
        select: { epoch: true, dependentRoot: true },
      });
      for (const [id, { opening }] of this.#epochs) {
        const isThis = (row: (typeof written)[number]) =>
          row.epoch === opening.epoch && toHex(row.dependentRoot) === opening.dependentRoot;
        if (written.some(isThis)) this.#epochs.delete(id);
      }
    }
    if (this.#head) {
      const indexed = await db.head.findFirst();
      if (indexed && this.#head && indexed.sequence >= this.#head.sequence) this.#head = null;
    }
  }
}
