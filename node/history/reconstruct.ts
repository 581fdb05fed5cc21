import { setTimeout as sleep } from "node:timers/promises";
import { bytesEqual, toHex } from "../../core/bytes.ts";
import type { Epoch } from "../../core/chain/units.ts";
import type { Row } from "../../core/db/client.ts";
import { waitForRoom } from "../../core/disk-room.ts";
import { describeError, UserError } from "../../core/errors.ts";
import { covers } from "../../core/index/coverage.ts";
import { BlockError } from "../chain/block-error.ts";
import { decodeState } from "../consensus/load-state.ts";
import { computeEpochAtSlot, computeStartSlotAtEpoch } from "../consensus/slots.ts";
import { getCurrentEpoch } from "../consensus/state.ts";
import type { BlockInput } from "../encoding/block.ts";
import { readStateFile } from "../encoding/files.ts";
import { type Branch, startBranch } from "../facts/branch.ts";
import type { IndexAccess, IndexSummary } from "../feed/index-access.ts";
import { DamagedFileError } from "../store/damaged-file.ts";
import { NodeStore } from "../store/node-store.ts";
import { ArchiveFault, fetchAll } from "./archive.ts";
import { ArchiveRetrier } from "./archive-retrier.ts";
import type { HistoryDependencies } from "./backfill.ts";
import { checkIsAncestor, notOnChain } from "./check-state.ts";
import { checkDetailIsKept, Replay } from "./replay.ts";

export interface ReconstructOptions {
  /** Where the replay keeps the state that it resumes from. */
  directory: string;
  /** Null for genesis. */
  statePath: string | null;
}

const EPOCHS_PER_BATCH = 4;
/** How often the replay's state is saved, which bounds the work that a restart repeats. */
const EPOCHS_PER_SNAPSHOT = 16;
const WAIT_MS = 1000;

/** Replays backfilled blocks over an old state, until that range of rewards has joined all later ones. */
export class Reconstruction {
  readonly #store: NodeStore;
  readonly #dependencies: HistoryDependencies;
  readonly #retrier: ArchiveRetrier;
  #start: Branch | null;
  /** Blocks have to be backfilled to here. */
  readonly startSlot: number;

  private constructor(start: Branch, store: NodeStore, dependencies: HistoryDependencies) {
    this.#start = start;
    this.startSlot = start.state.latestBlockHeader.slot;
    this.#store = store;
    this.#retrier = newRetrier(dependencies);
    this.#dependencies = dependencies;
  }

  /**
   * Null if there is nothing left to do. A given state file is checked at once; the rest waits for the node to sync.
   */
  static async open(
    { directory, statePath }: ReconstructOptions,
    dependencies: HistoryDependencies,
  ): Promise<Reconstruction | null> {
    const { archive, chain, feed } = dependencies;
    const given = statePath ? await readHistoricState(statePath, dependencies) : null;
    await archive.synced;
    if (given && (await archive.isOrphan?.(given.root, feed.dependencies.signal))) throw notOnChain(given.state);
    const store = new NodeStore(directory);
    const { indexId, ranges, targetEpoch } = await feed.read(async (view) => ({
      indexId: view.chain.indexId,
      ranges: view.coverage.rewards,
      targetEpoch: await findTargetEpoch(feed.index),
    }));
    const firstSlot = ranges[0]?.firstSlot ?? 0;

    // The saved state counts only if the index reaches it, which a database restored from a backup may not.
    const base = store.manifest?.indexId === indexId ? store.manifest.base : null;
    const isReached = base && covers(ranges, Math.min(given?.state.slot ?? 0, base.slot - 1), base.slot - 1);
    // A given state older than all indexed rewards restarts the work. Otherwise it resumes from the saved state.
    const resumes = isReached && (given?.state.slot ?? 0) >= firstSlot;
    if (resumes && computeEpochAtSlot(base.slot) >= targetEpoch) return null;
    const saved = resumes && store.readSnapshotIfWhole(chain.config, base, chain.headState());
    if (saved instanceof DamagedFileError) feed.dependencies.log.warn(`${saved.message}; reconstructing anew`);
    else if (saved) return new Reconstruction(saved, store, dependencies);

    const start = given ?? (firstSlot > 0 || targetEpoch > 0 ? await fetchGenesis(dependencies) : null);
    if (start) await waitForRoom(() => store.restartAt(start, indexId), feed.retryOptions);
    return start && new Reconstruction(start, store, dependencies);
  }

  async run(): Promise<void> {
    const { feed } = this.#dependencies;
    const { log, signal } = feed.dependencies;
    const replay = await this.#begin();

    for (;;) {
      const { state } = replay.branch;
      const batch = await feed.read((view) => nextBatch(feed.index, view, replay.branch));
      if (batch === "done") break;
      if (batch === "wait") {
        await sleep(WAIT_MS, undefined, { signal });
        continue;
      }
      this.#retrier.noteProgress(state.slot, computeStartSlotAtEpoch(batch.targetEpoch) - state.slot);
      for (const block of await this.#fetch(batch.blocks)) await replay.apply(block);
      await replay.closeAt(batch.endEpoch);
      if (
        replay.branch.state.slot >= this.#store.nextSnapshotSlot(EPOCHS_PER_SNAPSHOT) ||
        batch.endEpoch === batch.targetEpoch
      ) {
        await waitForRoom(() => this.#store.restartAt(replay.branch), feed.retryOptions);
      }
    }
    const ranges = await feed.read(({ coverage }) =>
      coverage.rewards.map((range) => `${range.firstSlot} to ${range.lastSlot}`),
    );
    log.info(`reconstruction is complete: slots ${ranges.join(", ")} have rewards`);
  }

  async #begin(): Promise<Replay> {
    const start = this.#start;
    if (!start) throw new Error("a reconstruction runs once");
    // Released so that the starting state can be collected, as the replay may run for days.
    this.#start = null;
    const { feed } = this.#dependencies;
    // Waits for backfill to reach the state's block, which alone proves that the state is on our chain.
    while (!(await feed.read((view) => leadsToHead(feed.index, view, start))))
      await sleep(WAIT_MS, undefined, { signal: feed.dependencies.signal });
    return Replay.begin(start, { verified: true, withRegistry: true }, feed);
  }

  #fetch(rows: readonly Row.Block[]): Promise<BlockInput[]> {
    const { archive, feed } = this.#dependencies;
    return fetchAll(rows, ({ root, slot, signature }) =>
      this.#retrier.retry(async () => {
        const check = ({ signed }: BlockInput) => {
          if (signature && !bytesEqual(signature, signed.signature))
            throw new BlockError(slot, { code: "bad_proposer_signature" });
        };
        const block = await archive.blockByRoot(toHex(root), check, feed.dependencies.signal);
        if (block?.root === toHex(root)) return block;
        throw new ArchiveFault(`no beacon node or peer has the block at slot ${slot}`);
      }),
    );
  }
}

function newRetrier({ chain, feed }: HistoryDependencies): ArchiveRetrier {
  return new ArchiveRetrier({ activity: "reconstruction", slotMs: chain.config.SLOT_DURATION_MS }, feed.dependencies);
}

async function readHistoricState(path: string, { chain, feed }: HistoryDependencies): Promise<Branch> {
  const start = startBranch(await readStateFile(path, (ssz) => decodeState(chain.config, ssz, chain.headState())));
  checkIsAncestor(start, chain);
  await checkDetailIsKept(start, feed);
  return start;
}

async function fetchGenesis(dependencies: HistoryDependencies): Promise<Branch> {
  const { archive, chain, feed } = dependencies;
  const ssz = await newRetrier(dependencies).retry(() => archive.genesisState(feed.dependencies.signal));
  try {
    return startBranch(decodeState(chain.config, ssz, chain.headState()));
  } catch (error) {
    throw new UserError(`the genesis state: ${describeError(error)}`);
  }
}

/**
 * The epoch at which reconstruction is complete: two after the latest starting state, when the last attestation whose
 * inclusion that state could not tell has been paid. 0 if the only starting state is genesis.
 */
async function findTargetEpoch(index: IndexAccess): Promise<Epoch> {
  const latest = await index.latestAnchorEpoch();
  return latest === null ? 0 : latest + 2;
}

/** Whether backfill has reached the branch's block. Throws if backfill has passed that slot without meeting it. */
async function leadsToHead(index: IndexAccess, { coverage }: IndexSummary, { root, state }: Branch): Promise<boolean> {
  const { slot } = state.latestBlockHeader;
  const firstSlot = coverage.blocks.at(-1)?.firstSlot ?? 0;
  const [next] = await index.canonicalBlocks({ firstSlot: Math.max(slot, firstSlot) }, 1);
  if (next && [next.root, next.parentRoot].map(toHex).includes(root)) return true;
  if (next && firstSlot <= slot) throw notOnChain(state);
  return false;
}

async function nextBatch(index: IndexAccess, view: IndexSummary, { state }: Branch) {
  const epoch = getCurrentEpoch(state);
  const targetEpoch = await findTargetEpoch(index);
  if (epoch >= targetEpoch) return "done";
  const endEpoch = Math.min(epoch + EPOCHS_PER_BATCH, targetEpoch, view.head.finalizedEpoch);
  if (endEpoch <= epoch) return "wait";
  const slots = { firstSlot: state.latestBlockHeader.slot + 1, lastSlot: computeStartSlotAtEpoch(endEpoch) - 1 };
  const blocks = await index.canonicalBlocks(slots);
  return { blocks, endEpoch, targetEpoch };
}
