import { setTimeout as sleep } from "node:timers/promises";
import type { Database, Row } from "../../core/db/client.ts";
import { setGauge } from "../../core/metrics.ts";
import type { ManagerSettings } from "../../core/shards/manager.ts";
import type { IndexFeed } from "../feed/index-feed.ts";
import { type BlockHeader, type ExecutionChain, PROVIDER_FAULTS, ProviderError } from "./execution-chain.ts";
import { findBase } from "./find-base.ts";
import { RangeReader } from "./range-reader.ts";
import { startOver } from "./register.ts";

export interface LogFollowerOptions {
  settings: ManagerSettings;
  /** The index as the user named it, for messages. */
  indexLocation: string;
  pollMs?: number;
}

const LONGEST_PAUSE_MS = 30_000;
/** A reorg in the middle of a read is a failure too, and nothing to tell anybody. */
const FAILURES_WORTH_TELLING = 2;

/**
 * Keeps the index level with the provider's chain. It has no cursor of its own: each turn starts from what Postgres
 * holds, and ends when its one job shows there. So a failure, a kill or a lost queue only means a turn again.
 */
export class LogFollower {
  readonly #options: LogFollowerOptions;
  readonly #chain: ExecutionChain;
  readonly #feed: IndexFeed;
  readonly #db: Database;
  readonly #reader: RangeReader;
  #hasMetChain = false;

  constructor(
    options: LogFollowerOptions,
    { chain, feed, db }: { chain: ExecutionChain; feed: IndexFeed; db: Database },
  ) {
    this.#options = options;
    this.#chain = chain;
    this.#feed = feed;
    this.#db = db;
    this.#reader = new RangeReader(options.settings, { chain, log: feed.dependencies.log });
  }

  /** Until the feed's signal ends it. It outlasts any outage. */
  async run(): Promise<void> {
    const { log, signal } = this.#feed.dependencies;
    const { pollMs = 2000 } = this.#options;
    for (let failures = 0; ; ) {
      const outcome = await this.#feed.retry(() =>
        this.turn().catch((error) => (error instanceof ProviderError ? error : Promise.reject(error))),
      );
      if (outcome instanceof ProviderError) {
        log[++failures === FAILURES_WORTH_TELLING ? "warn" : "debug"](`${outcome.message}; trying again`);
        const notice = `The execution node ${PROVIDER_FAULTS[outcome.fault]}.`;
        if (failures >= FAILURES_WORTH_TELLING) {
          await this.#feed.retry(() => this.#db.shardManager.updateMany({ data: { notice } }));
        }
        await sleep(Math.min(LONGEST_PAUSE_MS, (pollMs / 8) * 2 ** failures), undefined, { signal });
        continue;
      }
      if (failures >= FAILURES_WORTH_TELLING) {
        log.info("following --execution-rpc again");
        await this.#feed.retry(() => this.#db.shardManager.updateMany({ data: { notice: null } }));
      }
      failures = 0;
      if (outcome === "level") await sleep(pollMs, undefined, { signal });
    }
  }

  /** Makes sure of the chain, or else indexes one range if there is one. */
  async turn(): Promise<"level" | "behind"> {
    const { log } = this.#feed.dependencies;
    const manager = await this.#db.shardManager.findFirstOrThrow();
    if (!this.#hasMetChain || manager.chainId === null) {
      await this.#checkChainId(manager);
      return "behind";
    }
    const tip = await this.#chain.header("latest");
    const indexedBlock = manager.lastBlock ?? manager.firstBlock - 1;
    await this.#noteTip(manager, tip, indexedBlock);
    const base = await findBase(this.#db, this.#chain, tip, indexedBlock);
    if (base === "level") return base;

    const range = await this.#reader.read(base, tip);
    if (range.firstBlock <= indexedBlock) {
      // From here, a URL that now leads to another chain looks like a very deep reorg.
      await this.#checkChainId(manager);
      const depth = base ? "" : ", deeper than the hashes kept";
      log[base ? "info" : "warn"](`a reorg of the execution chain${depth}: reading from block ${range.firstBlock}`);
    }
    await this.#feed.send([{ type: "shard_logs", version: manager.version, ...range }], 0);
    log.debug(`indexed ${range.logs.length} logs of blocks ${range.firstBlock} to ${range.last.block}`);
    return range.last.block === tip.block ? "level" : "behind";
  }

  /** At the start another chain is a mistake to refuse. Later it is the provider's, and not worth stopping for. */
  async #checkChainId({ chainId: indexed }: Row.ShardManager): Promise<void> {
    const { log } = this.#feed.dependencies;
    const { settings, indexLocation } = this.#options;
    const chainId = await this.#chain.chainId();
    if (indexed !== null && chainId !== indexed) {
      if (this.#hasMetChain) throw new ProviderError("foreign", `its chain id is ${chainId}, not ${indexed}`);
      const change = `chain id ${indexed}, but --execution-rpc serves ${chainId}`;
      await this.#db.$transaction((tx) => startOver(tx, indexLocation, change));
    }
    if (chainId !== indexed) await this.#db.shardManager.updateMany({ data: { chainId } });
    if (this.#hasMetChain) return;
    // Not refused: the provider may still be syncing, or the contract be deployed later.
    if (!(await this.#chain.mayHaveContract())) {
      log.warn(`there is no contract at ${settings.address} on chain ${chainId} so far; check --shard-manager`);
    }
    log.info(`following the shard manager ${settings.address} on chain ${chainId}`);
    this.#hasMetChain = true;
  }

  async #noteTip({ tipBlock }: Row.ShardManager, tip: BlockHeader, indexedBlock: number): Promise<void> {
    const lag = Math.max(0, tip.block - indexedBlock);
    setGauge("slotwatch_shard_lag_blocks", "How far the shard manager's logs are behind the provider's head", lag);
    if (tipBlock === tip.block) return;
    await this.#db.shardManager.updateMany({ data: { tipBlock: tip.block, tipSeenAt: new Date() } });
  }
}
