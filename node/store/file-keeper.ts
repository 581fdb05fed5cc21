import { setTimeout as sleep } from "node:timers/promises";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { toHex } from "../../core/bytes.ts";
import { waitForRoom } from "../../core/disk-room.ts";
import { required } from "../../core/errors.ts";
import type { Chain } from "../chain/chain.ts";
import type { IndexAccess } from "../feed/index-access.ts";
import type { IndexFeed } from "../feed/index-feed.ts";
import type { NodeStore, StoredItem } from "./node-store.ts";
import type { ServingStore } from "./serving-store.ts";

const UPKEEP_MS = 1000;
/** How often the recovery state is refreshed, which bounds the extra replay after the database is restored. */
const EPOCHS_PER_RECOVERY_STATE = 128;

export interface RunningNode {
  chain: Chain;
  serving: ServingStore | null;
  isFollowing: boolean;
  keepFinalBlocks(): void;
}

/** Saves snapshots, drops the files that the index no longer needs, and keeps the database's copy of a state fresh. */
export class FileKeeper {
  readonly #node: RunningNode;
  readonly #store: NodeStore;
  readonly #feed: IndexFeed;
  #checkedBase: StoredItem | null = null;
  #tending: Promise<void> = Promise.resolve();

  constructor(node: RunningNode, store: NodeStore, feed: IndexFeed) {
    this.#node = node;
    this.#store = store;
    this.#feed = feed;
  }

  /** Runs until `signal` aborts. It has its own loop, so that waiting for disk space never delays confirming jobs. */
  async run(signal: AbortSignal): Promise<void> {
    const { chain } = this.#node;
    while (await sleep(UPKEEP_MS, true, { signal }).catch(() => false)) {
      // Saving a snapshot blocks this thread for seconds, so at the head it waits until all jobs are confirmed.
      const maySave = !this.#node.isFollowing || this.#feed.isSettled;
      await this.#tend(() => (maySave ? chain.saveSnapshot() : undefined), signal);
    }
  }

  /** Saves a finalized snapshot and prunes, at the end of an import or of catching up. */
  flush(): Promise<void> {
    return this.#tend(() => this.#node.chain.saveFinalSnapshot(), this.#feed.dependencies.signal);
  }

  /** Prunes, saves a snapshot, and refreshes the recovery state. Calls run one after another. */
  #tend(save: () => Promise<void> | undefined, signal: AbortSignal): Promise<void> {
    const options = { ...this.#feed.retryOptions, signal };
    const attempt = async () => {
      // Pruning also comes first, as it may free the disk space that the snapshot needs.
      await this.#prune();
      await save();
      await this.#prune();
    };
    this.#tending = this.#tending
      .catch(() => {})
      .then(() => waitForRoom(attempt, options))
      .then(() => this.#refreshRecoveryState());
    return this.#tending;
  }

  /** Moves the store's base up to the newest snapshot that both fork choice and the index hold final. */
  async #prune(): Promise<void> {
    const [store, feed] = [this.#store, this.#feed];
    this.#node.keepFinalBlocks();
    this.#node.serving?.pruneBlocks();
    const limit = Math.min(this.#node.chain.finalizedSlot, feed.oldestUnconfirmedSlot);
    for (const snapshot of store.snapshots.slice(1).toReversed()) {
      if (snapshot.slot > limit) continue;
      const isFinal = await feed.retry(() => isFinalInIndex(feed.index, snapshot));
      if (isFinal && store.snapshots.includes(snapshot)) return store.moveBase(snapshot);
    }
  }

  async #refreshRecoveryState(): Promise<void> {
    const { base } = required(this.#store.manifest, "the store's manifest");
    if (base === this.#checkedBase) return;
    const { recoveryState } = this.#feed.index;
    const isDue = await this.#feed.read(async ({ coverage }) => {
      const saved = await recoveryState.find();
      if (!saved || saved.slot < (coverage.rewards.at(-1)?.firstSlot ?? 0)) return true;
      return base.slot - saved.slot >= EPOCHS_PER_RECOVERY_STATE * SLOTS_PER_EPOCH;
    });
    if (isDue) {
      const bytes = this.#store.readSnapshotBytes(base);
      await this.#feed.retry(() => recoveryState.save(base, bytes));
    }
    this.#checkedBase = base;
  }
}

/** Whether the index has finalized this snapshot, which must be of an epoch's start. */
export async function isFinalInIndex(index: IndexAccess, { slot, root }: StoredItem): Promise<boolean> {
  const epoch = Math.floor(slot / SLOTS_PER_EPOCH);
  if (((await index.head())?.finalizedEpoch ?? -1) < epoch) return false;
  const opened = await index.canonicalEpoch(epoch);
  return opened !== null && toHex(opened.dependentRoot) === root;
}
