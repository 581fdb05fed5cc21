import { mkdirSync, readdirSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import type { ChainConfig, ChainForkConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { LRUCache } from "lru-cache";
import { compress, compressSync } from "snappy";
import { TEMPORARY_SUFFIX, writeFileAtomically, writeLargeFileAtomically } from "../../core/atomic-file.ts";
import type { Hex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import { required } from "../../core/errors.ts";
import { type BlockInput, decodeBlockSsz } from "../encoding/block.ts";
import { decodeEnvelopeSsz, type EnvelopeInput } from "../encoding/envelope.ts";
import { decompressUnchecked } from "../encoding/snappy.ts";
import { decodeState } from "../encoding/state.ts";
import { type Branch, startBranch } from "../facts/branch.ts";
import { InclusionLog } from "../facts/inclusion-log.ts";
import type { State } from "../facts/state.ts";
import { inputError, MIB } from "../input-file.ts";
import { type Manifest, readManifest, writeManifest } from "./manifest.ts";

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
  readonly #directory: string;
  readonly #blockSlots = new Map<Hex, Slot>();
  /** Reading a file means hashing the block again. */
  readonly #recentBlocks = new LRUCache<Hex, BlockInput>(RECENT_BLOCKS);
  /** By their blocks' roots. */
  readonly #envelopeSlots = new Map<Hex, Slot>();
  #snapshots: StoredItem[];
  #manifest: Manifest | null;

  constructor(directory: string) {
    this.#directory = directory;
    this.#manifest = readManifest(directory);
    for (const { root, slot } of this.#list("blocks")) this.#blockSlots.set(root, slot);
    for (const { root, slot } of this.#list("envelopes")) this.#envelopeSlots.set(root, slot);
    this.#snapshots = this.#list("states");
    this.#prune();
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
    const base = { slot: branch.state.slot, root: branch.root };
    await this.writeSnapshot(branch);
    this.#setManifest({ indexId, base });
    for (const snapshot of this.#snapshots) if (!isSame(snapshot, base)) this.#removeSnapshot(snapshot);
  }

  /** Drops all that is older than a snapshot which is final and indexed. */
  moveBase(base: StoredItem): void {
    this.#setManifest({ ...required(this.#manifest, "the store's manifest"), base });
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
    const block = this.#recentBlocks.peek(root) ?? decodeBlockSsz(config, unpack(this.#path("blocks", { slot, root })));
    if (block.root !== root) throw new Error(`the stored block ${root} is damaged`);
    return block;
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
    return decodeEnvelopeSsz(config, unpack(this.#path("envelopes", { slot, root })));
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
  async writeSnapshot({ state, root, inclusions }: Branch): Promise<void> {
    const snapshot = { slot: state.slot, root };
    const path = this.#path("states", snapshot);
    await writeLargeFileAtomically(inclusionsPath(path), inclusions.encode());
    await writeLargeFileAtomically(path, await compress(state.serialize()));
    this.#snapshots = [...this.#snapshots.filter((other) => !isSame(other, snapshot)), snapshot].sort(bySlot);
    if (this.#snapshots.length > MAX_SNAPSHOTS) this.#removeSnapshot(mostCrowded(this.#snapshots));
  }

  readSnapshot(config: ChainConfig, snapshot: StoredItem, sibling?: State): Branch {
    const path = this.#path("states", snapshot);
    try {
      return startBranch(
        decodeState(config, unpack(path), sibling),
        InclusionLog.decode(readFileSync(inclusionsPath(path))),
      );
    } catch (error) {
      throw inputError(path, error);
    }
  }

  #setManifest(manifest: Manifest): void {
    writeManifest(this.#directory, manifest);
    this.#manifest = manifest;
    this.#prune();
  }

  /** Without a manifest, any files are left from a first start that was cut short. */
  #prune(): void {
    const base = this.#manifest?.base ?? { slot: Number.POSITIVE_INFINITY, root: "" };
    for (const snapshot of this.#snapshots) {
      if (snapshot.slot <= base.slot && !isSame(snapshot, base)) this.#removeSnapshot(snapshot);
    }
    for (const block of this.blocks) if (block.slot < base.slot) this.removeBlock(block);
    // Only a starting state's block has an envelope and no file of its own. Any other has lost its block to a power cut,
    // and would pass for imported when the block comes again.
    for (const [root, slot] of this.#envelopeSlots) {
      if (!this.hasBlock(root) && root !== base.root) this.removeEnvelope({ root, slot });
    }
  }

  #removeSnapshot(snapshot: StoredItem): void {
    const path = this.#path("states", snapshot);
    for (const file of [path, inclusionsPath(path)]) rmSync(file, { force: true });
    this.#snapshots = this.#snapshots.filter((other) => other !== snapshot);
  }

  #list(folder: Folder): StoredItem[] {
    const directory = join(this.#directory, folder);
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
    return join(this.#directory, folder, `${slot}-${root}.ssz_snappy`);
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

function inclusionsPath(statePath: string): string {
  return statePath.replace(/ssz_snappy$/, "inclusions");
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
