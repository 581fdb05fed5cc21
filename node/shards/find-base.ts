import { toHex } from "../../core/bytes.ts";
import type { Queries } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import type { LogCheckpoint } from "../../core/shards/jobs.ts";
import type { BlockHeader, ExecutionChain } from "./execution-chain.ts";

/**
 * Finds the common ancestor: the latest block whose stored hash is on the provider's chain too, or null if there is
 * none. Returns "level" if the provider has no new block and contradicts no stored hash, as a provider that is still
 * syncing must not empty the index.
 */
export async function findBase(
  db: Queries,
  chain: ExecutionChain,
  tip: BlockHeader,
  indexedBlock: number,
): Promise<LogCheckpoint | null | "level"> {
  const readKept = async (take?: number) => {
    const where = { block: { lte: tip.block } };
    const rows = await db.shardCheckpoint.findMany({ where, orderBy: { block: "desc" }, take });
    return rows.map(({ block, hash }) => ({ block, hash: toHex(hash) }));
  };
  const isOnChain = async ({ block, hash }: LogCheckpoint) => {
    if (block === tip.block) return hash === tip.hash;
    return hash === (block === tip.block - 1 ? tip.parentHash : (await chain.header(block)).hash);
  };

  const [latest] = await readKept(1);
  if (!latest || (await isOnChain(latest))) return tip.block <= indexedBlock ? "level" : (latest ?? null);

  // Binary search: if a block is on the provider's chain, so are all blocks before it.
  const kept = await readKept();
  let [low, high] = [1, kept.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (await isOnChain(required(kept[middle], "a kept block"))) high = middle;
    else low = middle + 1;
  }
  return kept[low] ?? null;
}
