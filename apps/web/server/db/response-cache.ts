import { LRUCache } from "lru-cache";
import { FINAL_SECONDS, isFinal } from "../http/caching.ts";
import type { WholeReply } from "../http/reply.ts";
import type { FinalMark } from "../http/request-context.ts";
import { readSnapshot } from "./database.ts";

const MAX_BYTES = 32 * 2 ** 20;
const MAX_REPLY_BYTES = 256 * 1024;
const OVERHEAD_BYTES = 512;

/** Keeps, by URL, the answers that any cache is told it may keep. A server then needs no cache in front for those. */
export class FinalReplies {
  readonly #kept = new LRUCache<string, { reply: WholeReply; marks: readonly FinalMark[] }>({
    maxSize: MAX_BYTES,
    maxEntrySize: MAX_REPLY_BYTES,
    ttl: FINAL_SECONDS * 1000,
    sizeCalculation: ({ reply }, url) => reply.body.length + url.length + OVERHEAD_BYTES,
  });

  keep(url: string, reply: WholeReply, marks: readonly FinalMark[]): void {
    this.#kept.set(url, { reply, marks });
  }

  /** Unlike a cache outside, it asks the index whether the slots are still final, as retention may be on by now. */
  async find(url: string): Promise<WholeReply | null> {
    const kept = this.#kept.get(url);
    if (!kept) return null;
    const holds = await readSnapshot(async (view) =>
      kept.marks.every(({ indexId, slots }) => view?.chain.indexId === indexId && isFinal(view, slots)),
    );
    if (!holds) this.#kept.delete(url);
    return holds ? kept.reply : null;
  }
}
