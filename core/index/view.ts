import { ChainSpec } from "../chain/chain-spec.ts";
import type { Database, Queries, Row } from "../db/client.ts";
import { type Coverage, coveredParts } from "./coverage.ts";
import type { DecodedCache } from "./decoded-cache.ts";

/** What it takes to read ledger entries, whether for a page or inside a worker's transaction. */
export interface IndexReader {
  db: Queries;
  spec: ChainSpec;
  /** Only the web server has a cache, as no other process reads a row twice. */
  decodedCache?: DecodedCache;
  /**
   * Called when a read finds votes with unknown inclusion slots. A later replay may fill those in, so the result must
   * not be cached even if it is finalized.
   */
  onPartialVotes?(): void;
}

/** The index at one moment. */
export interface IndexView extends IndexReader {
  chain: Row.Chain;
  head: Row.Head;
  coverage: Coverage;
}

export function specOf(chain: Row.Chain): ChainSpec {
  return new ChainSpec(chain.spec, Number(chain.genesisTime));
}

/** Null until a starting state has been indexed. */
export async function loadView(db: Queries): Promise<IndexView | null> {
  const chain = await db.chain.findFirst();
  const head = await db.head.findFirst();
  if (!chain || !head) return null;
  const stored: Omit<Coverage, "entries"> = { blocks: [], rewards: [] };
  for (const { kind, firstSlot, lastSlot } of await db.coverage.findMany({ orderBy: { firstSlot: "asc" } })) {
    stored[kind].push({ firstSlot, lastSlot });
  }
  const spec = specOf(chain);
  const retained = { firstSlot: spec.firstSlotOf(chain.detailFromEpoch), lastSlot: Number.POSITIVE_INFINITY };
  return { db, spec, chain, head, coverage: { ...stored, entries: coveredParts(stored.rewards, retained) } };
}

/** Runs `read` on one snapshot of the database, so that an answer of many queries never shows half a reorg. */
export function readIndex<T>(database: Database, read: (view: IndexView | null) => Promise<T>): Promise<T> {
  return database.$transaction(async (tx) => read(await loadView(tx)), { isolationLevel: "RepeatableRead" });
}
