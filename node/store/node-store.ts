import { mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { ChainConfig, ChainForkConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { LRUCache } from "lru-cache";
import { compressSync } from "snappy";
import { TEMPORARY_SUFFIX, writeFileAtomically } from "../../core/atomic-file.ts";
import type { Hex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import { checkRoom } from "../../core/disk-room.ts";
import { required } from "../../core/errors.ts";
import type { State } from "../consensus/state.ts";
import { type BlockInput, decodeBlockSsz } from "../encoding/block.ts";
import { decodeEnvelopeSsz, type EnvelopeInput } from "../encoding/envelope.ts";
import { decompressUnchecked } from "../encoding/snappy.ts";
import type { Branch } from "../facts/branch.ts";
import { MIB } from "../input-file.ts";
import { DamagedFileError, readOrDamaged } from "./damaged-file.ts";
import { type Manifest, manifestPath, readManifest, writeManifest } from "./manifest.ts";
import {
  decodeSnapshot,
  encodeSnapshot,
  readSnapshotFiles,
  removeSnapshotFiles,
  type SnapshotBytes,
  writeSnapshotFiles,
} from "./snapshot-files.ts";

/** A block, or a snapshot with the root of its latest block. */
export interface StoredItem {
  slot: Slot;
  root: Hex;
}

type Folder = "blocks" | "envelopes" | "states";

const MAX_SNAPSHOTS = 8;
/** Enough for the unfinalized blocks of a healthy chain, which are read again for peers and once final. */
const RECENT_BLOCKS = { max: 160, maxSize: 32 * MIB, sizeCalculation: ({ ssz }: BlockInput) => ssz.length };
const ITEM_FILE = /^(\d+)-(0x[0-9a-f]{64})\.ssz_snappy$/;

/**
 * The node's files: a base snapshot that is final, later snapshots, and every verified block and envelope since the base.
 * That is enough to rebuild any unfinalized state, and to send the index again whatever it lost.
 */
export class NodeStore {
  readonly directory: string;
  /** Why there is no manifest, if there should be one. */
  readonly manifestDamage: DamagedFileError | null = null;
  readonly #blockSlots = new Map<Hex, Slot>();
  /** Cached because decoding a block's file means hashing the block again. */
  readonly #recentBlocks = new LRUCache<Hex, BlockInput>(RECENT_BLOCKS);
  /** The slot of each stored envelope, by its block's root. */
  readonly #envelopeSlots = new Map<Hex, Slot>();
  #snapshots: StoredItem[];
  #manifest: Manifest | null = null;
  #snapshotBytes = 0;

  constructor(directory: string) {
    this.directory = directory;
    for (const { root, slot } of this.#list("blocks")) this.#blockSlots.set(root, slot);
    for (const { root, slot } of this.#list("envelopes")) this.#envelopeSlots.set(root, slot);
    this.#snapshots = this.#list("states");
    try {
      this.#manifest = readManifest(directory);
    } catch (error) {
      if (!(error instanceof DamagedFileError)) throw error;
      this.manifestDamage = error;
    }
    // A first start that was cut short leaves a snapshot without a manifest too, but no block.
    if (!this.#manifest && this.#blockSlots.size > 0) {
      this.manifestDamage ??= new DamagedFileError(manifestPath(directory), null);
    }
    if (this.#manifest) this.#prune(this.#manifest.base);
  }

  /** Null until `restartAt`. */
  get manifest(): Manifest | null {
    return this.#manifest;
  }

  /** By slot. */
  get snapshots(): readonly StoredItem[] {
    return this.#snapshots;
  }

  /** By slot, so parents come first. */
  get blocks(): StoredItem[] {
    return Array.from(this.#blockSlots, ([root, slot]) => ({ root, slot })).sort(bySlot);
  }

  /** Makes a starting state, or an epoch's start, the base, and drops the other snapshots and the older blocks. */
  async restartAt(branch: Branch, indexId = required(this.#manifest, "the store's manifest").indexId): Promise<void> {
    // Without a manifest, nothing says which chain the stored blocks are from.
    if (!this.#manifest) for (const block of this.blocks) this.removeBlock(block);
    const base = { slot: branch.state.slot, root: branch.root };
    await this.writeSnapshot(branch);
    this.#setOnlySnapshot({ ...this.#manifest, indexId, base, isStartingState: true });
  }

  /** As `restartAt`, but from the bytes of a finalized and indexed snapshot. It may be older than the current base. */
  async restoreBase(base: StoredItem, bytes: SnapshotBytes, indexId: string): Promise<void> {
    await this.#writeSnapshotBytes(base, bytes);
    this.#setOnlySnapshot({ ...this.#manifest, indexId, base, isStartingState: false });
  }

  /** Makes a finalized and indexed snapshot the base, and drops all older files. */
  moveBase(base: StoredItem, indexId = required(this.#manifest, "the store's manifest").indexId): void {
    this.#setManifest({ ...this.#manifest, indexId, base, isStartingState: false });
  }

  noteStart(nodeStarts: number): void {
    this.#setManifest({ ...required(this.#manifest, "the store's manifest"), nodeStarts });
  }

  /** Throws a DiskFullError if the disk is nearly full. */
  checkRoom(): void {
    checkRoom(this.directory);
  }

  hasBlock(root: Hex): boolean {
    return this.#blockSlots.has(root);
  }

  writeBlock(block: BlockInput): void {
    if (this.hasBlock(block.root)) return;
    // Not flushed: a block that a power cut damages is dropped at the next start, and the source has it still.
    writeFileAtomically(this.#path("blocks", block), compressSync(block.ssz), { flush: false });
    this.#blockSlots.set(block.root, block.slot);
    this.#recentBlocks.set(block.root, block);
  }

  readBlock(config: ChainForkConfig, root: Hex): BlockInput {
    const slot = required(this.#blockSlots.get(root), `block ${root} in the node's store`);
    const path = this.#path("blocks", { slot, root });
    return (
      this.#recentBlocks.peek(root) ??
      readOrDamaged(path, () => {
        const block = decodeBlockSsz(config, unpack(path));
        if (block.root !== root) throw new Error("it holds another block");
        return block;
      })
    );
  }

  hasEnvelope(root: Hex): boolean {
    return this.#envelopeSlots.has(root);
  }

  writeEnvelope(envelope: EnvelopeInput): void {
    if (this.hasEnvelope(envelope.root)) return;
    writeFileAtomically(this.#path("envelopes", envelope), compressSync(envelope.ssz), { flush: false });
    this.#envelopeSlots.set(envelope.root, envelope.slot);
  }

  readEnvelope(config: ChainForkConfig, root: Hex): EnvelopeInput {
    const slot = required(this.#envelopeSlots.get(root), `the envelope of block ${root} in the node's store`);
    const path = this.#path("envelopes", { slot, root });
    return readOrDamaged(path, () => decodeEnvelopeSsz(config, unpack(path)));
  }

  removeEnvelope(block: StoredItem): void {
    if (this.#envelopeSlots.delete(block.root)) rmSync(this.#path("envelopes", block), { force: true });
  }

  removeBlock(block: StoredItem): void {
    this.removeEnvelope(block);
    rmSync(this.#path("blocks", block), { force: true });
    this.#blockSlots.delete(block.root);
  }

  nextSnapshotSlot(epochsApart: number): Slot {
    return (this.#snapshots.at(-1)?.slot ?? 0) + epochsApart * SLOTS_PER_EPOCH;
  }

  /** For a branch at a starting state or at an epoch's start. */
  async writeSnapshot(branch: Branch): Promise<void> {
    // Checked before encoding, which takes seconds and would be repeated at each retry while the disk is full.
    checkRoom(this.directory, this.#snapshotBytes);
    await this.#writeSnapshotBytes({ slot: branch.state.slot, root: branch.root }, await encodeSnapshot(branch));
    if (this.#snapshots.length > MAX_SNAPSHOTS) this.#removeSnapshot(mostCrowded(this.#snapshots));
  }

  /** Throws a DamagedFileError if it is not whole. */
  readSnapshot(config: ChainConfig, snapshot: StoredItem, sibling?: State): Branch {
    const path = this.#path("states", snapshot);
    const branch = decodeSnapshot(path, readSnapshotFiles(path), config, sibling);
    if (isSame({ slot: branch.state.slot, root: branch.root }, snapshot)) return branch;
    throw new DamagedFileError(path, new Error("it holds another state"));
  }

  /** Returns the damage and does not throw it. A damaged snapshot is deleted, unless it is the base. */
  readSnapshotIfWhole(config: ChainConfig, snapshot: StoredItem, sibling?: State): Branch | DamagedFileError {
    try {
      return this.readSnapshot(config, snapshot, sibling);
    } catch (error) {
      if (!(error instanceof DamagedFileError)) throw error;
      if (!this.#manifest || !isSame(snapshot, this.#manifest.base)) this.#removeSnapshot(snapshot);
      return error;
    }
  }

  readSnapshotBytes(snapshot: StoredItem): SnapshotBytes {
    return readSnapshotFiles(this.#path("states", snapshot));
  }

  async #writeSnapshotBytes(snapshot: StoredItem, bytes: SnapshotBytes): Promise<void> {
    const path = this.#path("states", snapshot);
    this.#snapshotBytes = bytes.state.length;
    checkRoom(this.directory, this.#snapshotBytes);
    await writeSnapshotFiles(path, bytes);
    this.#snapshots = [...this.#snapshots.filter((other) => !isSame(other, snapshot)), snapshot].sort(bySlot);
  }

  #setOnlySnapshot(manifest: Manifest): void {
    this.#setManifest(manifest);
    for (const snapshot of this.#snapshots) if (!isSame(snapshot, manifest.base)) this.#removeSnapshot(snapshot);
  }

  #setManifest(manifest: Manifest): void {
    writeManifest(this.directory, manifest);
    this.#manifest = manifest;
    this.#prune(manifest.base);
  }

  #prune(base: StoredItem): void {
    for (const snapshot of this.#snapshots) {
      if (snapshot.slot <= base.slot && !isSame(snapshot, base)) this.#removeSnapshot(snapshot);
    }
    for (const block of this.blocks) if (block.slot < base.slot) this.removeBlock(block);
    // Only the base block may have an envelope without a block file. Any other such envelope lost its block to a power
    // cut, and would look imported when the block is fetched again.
    for (const [root, slot] of this.#envelopeSlots) {
      if (!this.hasBlock(root) && root !== base.root) this.removeEnvelope({ root, slot });
    }
  }

  #removeSnapshot(snapshot: StoredItem): void {
    removeSnapshotFiles(this.#path("states", snapshot));
    this.#snapshots = this.#snapshots.filter((other) => !isSame(other, snapshot));
  }

  #list(folder: Folder): StoredItem[] {
    const directory = join(this.directory, folder);
    mkdirSync(directory, { recursive: true });
    const items: StoredItem[] = [];
    for (const name of readdirSync(directory)) {
      if (name.endsWith(TEMPORARY_SUFFIX)) rmSync(join(directory, name));
      const [, slot, root] = ITEM_FILE.exec(name) ?? [];
      if (root) items.push({ slot: Number(slot), root });
    }
    return items.sort(bySlot);
  }

  #path(folder: Folder, { slot, root }: StoredItem): string {
    return join(this.directory, folder, `${slot}-${root}.ssz_snappy`);
  }
}

function isSame(a: StoredItem, b: StoredItem): boolean {
  return a.slot === b.slot && a.root === b.root;
}

function bySlot(a: StoredItem, b: StoredItem): number {
  return a.slot - b.slot;
}

function unpack(path: string): Buffer {
  return decompressUnchecked(readFileSync(path));
}

/** Without finality snapshots pile up. Dropping the one whose neighbours are closest keeps them evenly spread. */
function mostCrowded(snapshots: readonly StoredItem[]): StoredItem {
  const gapWithout = (position: number) => (snapshots[position + 1]?.slot ?? 0) - (snapshots[position - 1]?.slot ?? 0);
  let crowded = 1;
  for (let position = 2; position < snapshots.length - 1; position++) {
    if (gapWithout(position) < gapWithout(crowded)) crowded = position;
  }
  return required(snapshots[crowded], "a snapshot to drop");
}
