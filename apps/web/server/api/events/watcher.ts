import { setTimeout as sleep } from "node:timers/promises";
import { fromHex, toHex } from "../../../../../core/bytes.ts";
import { describeError } from "../../../../../core/errors.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import type { Logger } from "../../../../../core/log.ts";
import { database, readSnapshot } from "../../db/database.ts";
import { requestStorage } from "../../http/request-context.ts";
import type { IndexEvent, IndexEvents } from "./topics.ts";

const POLL_MS = 200;
/** When the head leaps further, as while catching up, only the latest blocks get events. */
const RECENT_SLOTS = 64;

type Listener = (events: readonly IndexEvent[]) => void;

interface ChainView {
  sequence: bigint;
  head: IndexEvents["head"];
  blocks: Map<string, IndexEvents["block"]>;
}

async function readChainView({ db, spec, head }: IndexView, last: ChainView | null): Promise<ChainView> {
  const rows = await db.block.findMany({
    where: { slot: { gt: head.slot - RECENT_SLOTS }, status: { not: "pending" } },
    select: { slot: true, root: true, proposer: true, status: true },
    orderBy: [{ slot: "asc" }, { root: "asc" }],
  });
  const blocks = rows.map(({ slot, root, proposer, status }): IndexEvents["block"] => ({
    slot,
    root: toHex(root),
    proposer_index: proposer,
    status: status === "canonical" ? status : "orphaned",
  }));
  const lastRoot = last && fromHex(last.head.root);
  const reorg = lastRoot !== null && (await db.block.count({ where: { root: lastRoot, status: "canonical" } })) === 0;
  return {
    sequence: head.sequence,
    head: {
      slot: head.slot,
      root: toHex(head.root),
      epoch: spec.epochOf(head.slot),
      justified_epoch: head.justifiedEpoch,
      finalized_epoch: head.finalizedEpoch,
      reorg,
    },
    blocks: new Map(blocks.map((block) => [block.root, block])),
  };
}

/** The events that lead from one view to the next. A new listener has no last view, and gets the current head and finality. */
function changes(last: ChainView | null, { head, blocks }: ChainView): IndexEvent[] {
  const events: IndexEvent[] = [];
  for (const [root, data] of blocks) {
    const isNews = last && data.slot > last.head.slot - RECENT_SLOTS && last.blocks.get(root)?.status !== data.status;
    if (isNews) events.push({ topic: "block", data });
  }
  if (head.root !== last?.head.root) events.push({ topic: "head", data: last ? head : { ...head, reorg: false } });
  if (head.finalized_epoch !== last?.head.finalized_epoch) {
    events.push({ topic: "finalized", data: { epoch: head.finalized_epoch } });
  }
  return events;
}

/** Polls the `head` row, and only while somebody listens. Unlike LISTEN, that also works on a read replica. */
export class IndexWatcher {
  readonly #listeners = new Set<Listener>();
  #last: ChainView | null = null;
  #watching = false;
  #failing = false;

  /** Returns a function that unsubscribes. */
  listen(listener: Listener, log: Logger): () => void {
    this.#listeners.add(listener);
    if (this.#last) listener(changes(null, this.#last));
    // The loop outlives the request that happens to start it.
    if (!this.#watching) requestStorage.exit(() => this.#watch(log));
    return () => this.#listeners.delete(listener);
  }

  async #watch(log: Logger): Promise<void> {
    this.#watching = true;
    while (this.#listeners.size > 0) {
      try {
        await this.#poll();
        this.#failing = false;
      } catch (error) {
        if (!this.#failing) log.warn(`events are held up: ${describeError(error)}`);
        this.#failing = true;
      }
      await sleep(POLL_MS);
    }
    this.#last = null;
    this.#watching = false;
  }

  async #poll(): Promise<void> {
    const last = this.#last;
    const head = await database().head.findFirst({ select: { sequence: true } });
    if (!head || head.sequence === last?.sequence) return;
    const next = await readSnapshot(async (view) => view && readChainView(view, last));
    if (!next) return;
    this.#last = next;
    const events = changes(last, next);
    for (const listener of this.#listeners) listener(events);
  }
}
