import { type Hex, toHex } from "../../../core/bytes.ts";
import { blocksOf, periodOf } from "../../../core/shards/manager.ts";
import { Random } from "../../devnet/random.ts";
import type { BlockHeader, BlockRange, ChainLog, ExecutionChain } from "../execution-chain.ts";
import { Scenario } from "./scenario.ts";
import { DEMO_MANAGER } from "./settings.ts";

const HISTORY_BLOCKS = 36 * DEMO_MANAGER.periodLength;
const BLOCK_MS = 2000;

export interface DemoOptions {
  /** The last block that is indexed. The clock stands still while slotwatch is stopped. */
  resumeAt: number | null;
  /** Stores a collation body that its proposer has shared. */
  publish(body: Uint8Array): Promise<unknown>;
}

/** Takes the place of an RPC provider, so the demo's logs reach the index by the same code as real logs. */
export class DemoChain implements ExecutionChain {
  readonly #random = new Random(2018);
  readonly #scenario = new Scenario(this.#random);
  readonly #startedAt = performance.now();
  readonly #options: DemoOptions;

  constructor(options: DemoOptions) {
    this.#options = options;
  }

  async chainId(): Promise<string> {
    return "2018";
  }

  async mayHaveContract(): Promise<boolean> {
    return true;
  }

  async header(wanted: number | "latest"): Promise<BlockHeader> {
    const elapsed = Math.floor((performance.now() - this.#startedAt) / BLOCK_MS);
    const block = wanted === "latest" ? Math.max(HISTORY_BLOCKS, this.#options.resumeAt ?? 0) + elapsed : wanted;
    // Our range queries never omit a log, so `mayHaveLogs` is false to spare the reader a query by block hash.
    return { block, hash: this.#hashOf(block), parentHash: this.#hashOf(block - 1), mayHaveLogs: false };
  }

  async logs({ firstBlock, lastBlock }: BlockRange): Promise<ChainLog[]> {
    const logs: ChainLog[] = [];
    for (let period = periodOf(DEMO_MANAGER, firstBlock); period <= periodOf(DEMO_MANAGER, lastBlock); period++) {
      for (const [logIndex, { offset, body, topics, data }] of (await this.#scenario.play(period)).entries()) {
        const block = blocksOf(DEMO_MANAGER, period).firstBlock + offset;
        if (block < firstBlock || block > lastBlock) continue;
        const transactionHash = toHex(this.#random.bytes(32, "transaction", block, logIndex));
        logs.push({ block, blockHash: this.#hashOf(block), logIndex, transactionHash, topics, data });
        if (body) await this.#options.publish(body);
      }
    }
    return logs;
  }

  async proposer(shard: number, period: number): Promise<Hex> {
    return toHex(this.#scenario.proposer(shard, period));
  }

  #hashOf(block: number): Hex {
    return toHex(this.#scenario.blockHash(block));
  }
}
