import { waitForRoom } from "../../core/disk-room.ts";
import { UserError } from "../../core/errors.ts";
import { covers } from "../../core/index/coverage.ts";
import { type Branch, startBranch } from "../facts/branch.ts";
import type { IndexAccess, IndexSummary, NodeRoleDependencies } from "../feed/index-access.ts";
import type { Source } from "../sources/source.ts";
import { DamagedFileError } from "./damaged-file.ts";
import { isFinalInIndex } from "./file-keeper.ts";
import type { NodeStore, StoredItem } from "./node-store.ts";

export interface BaseOptions {
  dataDir: string;
  /** The index as the user named it, for messages. */
  indexLocation: string;
  persistent: boolean;
}

export interface BaseDependencies extends NodeRoleDependencies {
  source: Source;
  store: NodeStore;
}

export interface Base {
  branch: Branch;
  /** The state comes from the source, and the store has yet to save it. */
  isNew: boolean;
}

/** If the node's files are lost and the index is older than this, a new checkpoint beats days of catching up. */
const MAX_CATCH_UP_SECONDS = 14 * 86_400;

/**
 * Chooses the state that the node starts from. First choice is the store's base snapshot, if it is intact and the index
 * has reached it. Next is any other state that is finalized in the index, which leaves no gap. Last is the source's.
 */
export async function chooseBase(options: BaseOptions, dependencies: BaseDependencies): Promise<Base> {
  const { source, store, index, log } = dependencies;
  const { manifest } = store;
  if (manifest && manifest.indexId !== (await index.chain())?.indexId) {
    throw new UserError(
      `--data-dir ${options.dataDir} was made for another database; pass the same --database-url as before, or another --data-dir`,
    );
  }
  const view = await index.summary();
  if (source.startsAfresh) return fromSource(view, options, dependencies);

  let damage = store.manifestDamage;
  if (manifest) {
    const isLost = view !== null && !manifest.isStartingState && !(await isIndexed(index, view, manifest.base));
    const recovered = isLost && (await recoverLostSlots(view, manifest.base, dependencies));
    if (recovered) return recovered;
    const branch = store.readSnapshotIfWhole(source.chain.config, manifest.base);
    if (!(branch instanceof DamagedFileError))
      return { branch: await checkFits(index, view, branch, options), isNew: false };
    // A first start that was cut short has nothing to lose.
    if (!view || (manifest.isStartingState && !(await isIndexed(index, view, manifest.base)))) {
      log.warn(`${branch.message}; taking the starting state again`);
      return fromSource(view, options, dependencies);
    }
    damage = branch;
  }

  if (view && damage) {
    const whole = (await fromFinalSnapshot(view, dependencies)) ?? (await fromRecoveryState(view, dependencies));
    if (whole) log.warn(`${damage.message}; going on from the state at slot ${whole.branch.state.slot}`);
    if (whole) return whole;
    throw new UserError(
      `${damage.message}, and no other final state is at hand; restore it, or remove ${store.directory} to start from a new checkpoint, which keeps the index and leaves a gap in it`,
    );
  }
  const isRecent = view && Date.now() / 1000 - view.spec.timeOf(view.head.slot) < MAX_CATCH_UP_SECONDS;
  const recovered = options.persistent && isRecent && (await fromRecoveryState(view, dependencies));
  return recovered || fromSource(view, options, dependencies);
}

/** Handles a database that was restored from a backup, and lacks confirmed slots. Null if it has no recovery state. */
async function recoverLostSlots(view: IndexSummary, base: StoredItem, dependencies: BaseDependencies) {
  const { index, log } = dependencies;
  const hole = { firstSlot: Math.min(view.head.slot + 1, base.slot), lastSlot: base.slot };
  await index.recordHole(hole);
  const recovered = await fromRecoveryState(view, dependencies);
  const outcome = recovered ? "indexing them again" : "it has no state to go on from, so they stay out for now";
  log.warn(
    `the database is older than the node's files, and lacks slots ${hole.firstSlot} to ${hole.lastSlot}; ${outcome}`,
  );
  return recovered;
}

async function fromSource(view: IndexSummary | null, options: BaseOptions, { source, index, log }: BaseDependencies) {
  const branch = await checkFits(index, view, startBranch(await source.startingState()), options);
  if (view && options.persistent && branch.state.slot > view.head.slot + 1) {
    log.warn(`the ledger will have a gap from slot ${view.head.slot + 1} to the starting state`);
  }
  return { branch, isNew: true };
}

async function fromFinalSnapshot(view: IndexSummary, dependencies: BaseDependencies): Promise<Base | null> {
  const { source, store, index } = dependencies;
  for (const snapshot of store.snapshots.toReversed()) {
    if (!(await isIndexed(index, view, snapshot)) || !(await isFinalInIndex(index, snapshot))) continue;
    const branch = store.readSnapshotIfWhole(source.chain.config, snapshot);
    if (branch instanceof DamagedFileError) continue;
    await waitForRoom(() => store.moveBase(snapshot, view.chain.indexId), dependencies);
    return { branch, isNew: false };
  }
  return null;
}

async function fromRecoveryState(view: IndexSummary, dependencies: BaseDependencies): Promise<Base | null> {
  const { source, store, index } = dependencies;
  const snapshot = await index.recoveryState.find();
  if (!snapshot || !(await isIndexed(index, view, snapshot))) return null;
  const bytes = await index.recoveryState.read();
  await waitForRoom(() => store.restoreBase(snapshot, bytes, view.chain.indexId), dependencies);
  const branch = store.readSnapshotIfWhole(source.chain.config, snapshot);
  return branch instanceof DamagedFileError ? null : { branch, isNew: false };
}

/** Whether a state is canonical and within the index's last coverage range, which the node extends. */
async function isIndexed(index: IndexAccess, { coverage }: IndexSummary, { slot, root }: StoredItem): Promise<boolean> {
  const block = await index.block(root);
  return block?.status === "canonical" && covers(coverage.rewards.slice(-1), slot);
}

/** Refuses a starting state that is neither in the index's last coverage range nor in a later epoch. */
async function checkFits(
  index: IndexAccess,
  view: IndexSummary | null,
  branch: Branch,
  { indexLocation }: BaseOptions,
): Promise<Branch> {
  const { slot } = branch.state;
  if (!view || view.spec.epochOf(slot) > view.spec.epochOf(view.coverage.rewards.at(-1)?.lastSlot ?? 0)) return branch;
  if (await isIndexed(index, view, { slot, root: branch.root })) return branch;
  throw new UserError(
    `${indexLocation} holds this chain up to slot ${view.head.slot}, and the starting state at slot ${slot} does not lead there`,
  );
}
