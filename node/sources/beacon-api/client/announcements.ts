import type { Hex } from "../../../../core/bytes.ts";
import type { Slot } from "../../../../core/chain/units.ts";
import type { BlockRef } from "./client.ts";

const MAX_WAITING = 4096;
const MAX_ATTEMPTS = 4;
const FIRST_RETRY_MS = 250;

/** Blocks that a beacon node has announced and we have yet to fetch. This is the only way to learn of orphans. */
export class Announcements {
  readonly #waiting = new Map<Hex, BlockRef & { attempts: number; dueAt: number }>();

  /** When it is full the newest are dropped, as catch-up comes to the oldest first. */
  add({ root, slot }: BlockRef, attempts = 0): void {
    if (this.#waiting.size >= MAX_WAITING || this.#waiting.has(root)) return;
    this.#waiting.set(root, { root, slot, attempts, dueAt: 0 });
  }

  /** Oldest first. */
  due(throughSlot: Slot): BlockRef[] {
    const now = Date.now();
    const due = this.#waiting.values().filter(({ slot, dueAt }) => slot <= throughSlot && dueAt <= now);
    return [...due].sort((a, b) => a.slot - b.slot);
  }

  /** Returns how many times the fetch of this block has failed. */
  remove(root: Hex): number {
    const attempts = this.#waiting.get(root)?.attempts ?? 0;
    this.#waiting.delete(root);
    return attempts;
  }

  /** Schedules another attempt with exponential backoff, or drops the block after `MAX_ATTEMPTS`. */
  postpone(root: Hex, atLeastMs: number): void {
    const entry = this.#waiting.get(root);
    if (!entry) return;
    entry.dueAt = Date.now() + Math.max(atLeastMs, FIRST_RETRY_MS * 2 ** entry.attempts);
    if (++entry.attempts >= MAX_ATTEMPTS) this.remove(root);
  }

  clear(): void {
    this.#waiting.clear();
  }
}
