import { required } from "../../core/errors.ts";
import type { Logger } from "../../core/log.ts";
import { decodeLog } from "../../core/shards/decode-log.ts";
import { TOPICS } from "../../core/shards/events.ts";
import type { LogCheckpoint, LogsJob, ManagerLog } from "../../core/shards/jobs.ts";
import type { ManagerSettings } from "../../core/shards/manager.ts";
import {
  type BlockHeader,
  type BlockRange,
  type ChainLog,
  type ExecutionChain,
  ProviderError,
} from "./execution-chain.ts";
import { RangeSize } from "./range-size.ts";

/**
 * Reorgs and lagging backends affect blocks near the tip, so the header of each of the last 64 (two epochs) is checked.
 */
const CHECKED_BLOCKS = 64;
/** Some providers silently truncate `eth_getLogs` at this many logs. */
const SILENT_LIMIT = 1000;
/** Other providers truncate at this many logs, which is also enough for one job. */
const MAX_LOGS = 10_000;

/** Reads the next stretch of logs, and makes sure that all of it is from one chain. */
export class RangeReader {
  readonly #settings: ManagerSettings;
  readonly #chain: ExecutionChain;
  readonly #log: Logger;
  readonly #size = new RangeSize();

  constructor(settings: ManagerSettings, { chain, log }: { chain: ExecutionChain; log: Logger }) {
    this.#settings = settings;
    this.#chain = chain;
    this.#log = log;
  }

  /** From the block after `base`, or from the start block, towards `tip`. */
  async read(base: LogCheckpoint | null, tip: BlockHeader): Promise<Omit<LogsJob, "type" | "version">> {
    const firstBlock = base ? base.block + 1 : this.#settings.firstBlock;
    const { last, logs } = await this.#fetchLogs(firstBlock, tip);
    const range = { firstBlock, lastBlock: last.block };
    const headers = await this.#fetchHeaders(range, tip);
    checkOneChain(base, headers, logs, range);

    // A backend that is behind, or on another branch, answers for blocks that it lacks as if they had no logs.
    const blocksWithLogs = new Set(logs.map(({ block }) => block));
    for (const { block, hash, mayHaveLogs } of headers) {
      if (!mayHaveLogs || blocksWithLogs.has(block) || block <= tip.block - CHECKED_BLOCKS) continue;
      const missed = await this.#chain.logs({ blockHash: hash });
      checkOneChain(null, headers, missed, { firstBlock: block, lastBlock: block });
      logs.push(...missed);
    }

    const complete: ManagerLog[] = [];
    for (const log of inOrder(logs)) complete.push(await this.#withProposer(log));
    // If the last block's hash is the same before and after the reads, no reorg touched the range meanwhile.
    const again = await this.#chain.header(last.block);
    if (again.hash !== last.hash || headers.some(({ block, hash }) => block === last.block && hash !== last.hash)) {
      throw new ProviderError("inconsistent", `block ${last.block} changed while its logs were read`);
    }
    const checkpoints = headers.filter(({ block }) => block < last.block).map(checkpointOf);
    return { firstBlock, last: checkpointOf(last), checkpoints, logs: complete };
  }

  /** Fetches a range's logs, halving the range on failure: headers still work, so the range may just be too large. */
  async #fetchLogs(firstBlock: number, tip: BlockHeader): Promise<{ last: BlockHeader; logs: ChainLog[] }> {
    for (;;) {
      const lastBlock = Math.min(tip.block, firstBlock + this.#size.blocks - 1);
      const last = lastBlock === tip.block ? tip : await this.#chain.header(lastBlock);
      const blocks = lastBlock - firstBlock + 1;
      try {
        const logs = await this.#chain.logs({ firstBlock, lastBlock });
        if (blocks > 1 && (logs.length === SILENT_LIMIT || logs.length >= MAX_LOGS)) {
          throw new ProviderError("refused", `${logs.length} logs may be a part only`);
        }
        this.#size.succeed(blocks, logs.length);
        return { last, logs };
      } catch (error) {
        const maySuitLess =
          error instanceof ProviderError && error.fault !== "inconsistent" && error.fault !== "garbled";
        if (!maySuitLess || !this.#size.shrink(blocks)) throw error;
        this.#log.debug(`${error.message}; asking for ${this.#size.blocks} blocks`);
      }
    }
  }

  /** The headers of the range's first block, which links it to the index, and of its blocks near the tip. */
  async #fetchHeaders({ firstBlock, lastBlock }: BlockRange, tip: BlockHeader): Promise<BlockHeader[]> {
    const headers: BlockHeader[] = [];
    for (let block = firstBlock; block <= lastBlock; block = Math.max(block + 1, tip.block - CHECKED_BLOCKS + 1)) {
      headers.push(block === tip.block ? tip : await this.#chain.header(block));
    }
    return headers;
  }

  async #withProposer({ blockHash: _, ...log }: ChainLog): Promise<ManagerLog> {
    const event = log.topics[0] === TOPICS.AddHeader ? decodeLog(log, this.#settings) : null;
    if (event?.is !== "header") return log;
    return { ...log, proposer: await this.#chain.proposer(event.header.shard, event.header.period) };
  }
}

function checkOneChain(
  base: LogCheckpoint | null,
  headers: readonly BlockHeader[],
  logs: readonly ChainLog[],
  { firstBlock, lastBlock }: BlockRange,
): void {
  const hashes = new Map([...(base ? [base] : []), ...headers].map(({ block, hash }) => [block, hash]));
  const differs = (block: number, hash: string) => (hashes.get(block) ?? hash) !== hash;
  const unlinked = headers.find(({ block, parentHash }) => differs(block - 1, parentHash));
  if (unlinked) throw new ProviderError("inconsistent", `block ${unlinked.block} does not follow the one before it`);
  const stray = logs.find(
    ({ block, blockHash }) => block < firstBlock || block > lastBlock || differs(block, blockHash),
  );
  if (stray) throw new ProviderError("inconsistent", `a log is from a block ${stray.block} that was not asked for`);
}

/** Sorts logs by block and log index, and drops duplicates. */
function inOrder(logs: readonly ChainLog[]): ChainLog[] {
  const byPosition = Map.groupBy(logs, ({ block, logIndex }) => `${block}/${logIndex}`);
  const distinct = [...byPosition].map(([position, copies]) => {
    if (new Set(copies.map((copy) => JSON.stringify(copy))).size === 1) return required(copies[0], "a log");
    throw new ProviderError("garbled", `two logs have the block and index ${position}`);
  });
  return distinct.sort((a, b) => a.block - b.block || a.logIndex - b.logIndex);
}

function checkpointOf({ block, hash }: LogCheckpoint): LogCheckpoint {
  return { block, hash };
}
