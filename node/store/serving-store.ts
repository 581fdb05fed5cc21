import { mkdirSync } from "node:fs";
import { dirname, join } from "node:path";
import { DatabaseSync, type SQLInputValue, type StatementSync } from "node:sqlite";
import type { ChainForkConfig } from "@lodestar/config";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { compressSync } from "snappy";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot, SlotRange } from "../../core/chain/units.ts";
import { checkRoom, DiskFullError } from "../../core/disk-room.ts";
import { describeError, UserError } from "../../core/errors.ts";
import { type BlockInput, bidOf, blobCountOf } from "../encoding/block.ts";
import type { EnvelopeInput } from "../encoding/envelope.ts";
import { decompressUnchecked } from "../encoding/snappy.ts";
import type { BlockSummary } from "../fork-choice/types.ts";
import { inputError } from "../input-file.ts";

export interface StoredSidecar {
  slot: Slot;
  index: number;
  ssz: Uint8Array;
}

export type StoredEnvelope = Pick<EnvelopeInput, "slot" | "ssz">;

/** A block's place in the chain. The payload hashes come from a Gloas block's bid, and are null before Gloas. */
export type Link = Pick<BlockSummary, "slot" | "root" | "parentRoot" | "payloadHash" | "parentPayloadHash">;

/** Each gives null for what is not at hand. */
export interface FinalBlocks {
  storedBlock(root: Hex): BlockInput | null;
  storedEnvelope(root: Hex): EnvelopeInput | null;
}

const LINKS = "SELECT slot, root, parentRoot, payloadHash, parentPayloadHash FROM blocks";
const FORMAT = 1;
const REMEDY = "it only serves peers, and may be removed";
/** SQLite's primary result codes. */
const SQLITE = { ioError: 10, corrupt: 11, full: 13, cannotOpen: 14, notADatabase: 26 };
const SCHEMA = `
  PRAGMA auto_vacuum = FULL;
  PRAGMA journal_mode = WAL;
  PRAGMA synchronous = NORMAL;
  CREATE TABLE IF NOT EXISTS blocks (slot INTEGER PRIMARY KEY, root TEXT UNIQUE, parentRoot TEXT,
    payloadHash TEXT, parentPayloadHash TEXT, lacksData INTEGER, ssz BLOB);
  CREATE TABLE IF NOT EXISTS envelopes (slot INTEGER PRIMARY KEY, root TEXT UNIQUE, ssz BLOB);
  CREATE INDEX IF NOT EXISTS blocks_lacking_data ON blocks (slot) WHERE lacksData;
  CREATE TABLE IF NOT EXISTS sidecars (root TEXT, position INTEGER, slot INTEGER, ssz BLOB, UNIQUE (root, position));
  CREATE INDEX IF NOT EXISTS sidecars_by_slot ON sidecars (slot);
  CREATE TABLE IF NOT EXISTS custody (id INTEGER PRIMARY KEY, columns TEXT, grewAtSlot INTEGER);
  PRAGMA user_version = ${FORMAT};`;
/** Rows deleted in one go. After a long stop there is much to drop, and the main thread has other work. */
const PRUNE_ROWS = 512;

/** `compute_min_epochs_for_block_requests`. Configs used to state it, and the longer of the two is safe. */
export function blockRetentionEpochs(config: ChainForkConfig): number {
  const computed = config.MIN_VALIDATOR_WITHDRAWABILITY_DELAY + Math.floor(config.CHURN_LIMIT_QUOTIENT / 2);
  return Math.max(computed, config.MIN_EPOCHS_FOR_BLOCK_REQUESTS);
}

export function linkOf(block: BlockInput): Link {
  const { slot, root, parentRoot } = block;
  const bid = bidOf(block);
  const [payloadHash = null, parentPayloadHash = null] = bid ? [bid.blockHash, bid.parentBlockHash].map(toHex) : [];
  return { slot, root, parentRoot, payloadHash, parentPayloadHash };
}

/** Whether the parent is a Gloas block and the child builds on its payload, which makes the parent FULL. */
export function buildsOnPayload(child: Link | undefined, parent: Link): boolean {
  return parent.parentPayloadHash !== null && child?.parentPayloadHash === parent.payloadHash;
}

/**
 * What is kept only for peers: one unbroken run of final blocks with their envelopes, and the sidecars of final and later blocks.
 * The index does not depend on it, so the file may be deleted. It is one SQLite file, as it holds a million blocks.
 */
export class ServingStore {
  readonly #path: string;
  readonly #db: DatabaseSync;
  readonly #statements = new Map<string, StatementSync>();
  readonly #keptSlots: number;

  constructor(directory: string, { keptEpochs }: { keptEpochs: number }) {
    const path = join(directory, "serving.sqlite");
    this.#path = path;
    this.#keptSlots = keptEpochs * SLOTS_PER_EPOCH;
    mkdirSync(directory, { recursive: true });
    try {
      this.#db = new DatabaseSync(path);
      if (Number(this.#db.prepare("PRAGMA user_version").get()?.user_version) > FORMAT) {
        throw new UserError("a newer version of slotwatch wrote this");
      }
      this.#db.exec(SCHEMA);
    } catch (error) {
      const explained = this.#explain(error);
      if (explained instanceof DiskFullError) throw explained;
      throw new UserError(`${inputError(path, error).message}; ${REMEDY}`);
    }
  }

  get oldest(): Link | undefined {
    return this.#all<Link>(`${LINKS} ORDER BY slot LIMIT 1`)[0];
  }

  get newest(): Link | undefined {
    return this.#all<Link>(`${LINKS} ORDER BY slot DESC LIMIT 1`)[0];
  }

  /** The slot of the latest block whose sidecars we cannot serve: it came from `import`, or before our custody grew. */
  get lastSlotLackingData(): Slot | undefined {
    const lacking = "SELECT max(slot) AS slot FROM blocks WHERE lacksData UNION SELECT grewAtSlot FROM custody";
    return this.#all<{ slot: Slot | null }>(`SELECT max(slot) AS slot FROM (${lacking})`)[0]?.slot ?? undefined;
  }

  /** Records our custody columns. A new key or --supernode adds columns that earlier blocks were stored without. */
  noteCustody(columns: readonly number[], headSlot: Slot): void {
    const [before] = this.#all<{ columns: string; grewAtSlot: Slot | null }>("SELECT * FROM custody");
    const hasGrown = before && !new Set(columns).isSubsetOf(new Set(JSON.parse(before.columns)));
    const grewAtSlot = hasGrown ? headSlot : (before?.grewAtSlot ?? null);
    this.#all("INSERT OR REPLACE INTO custody VALUES (1, ?, ?)", JSON.stringify(columns), grewAtSlot);
  }

  /** The root of the block at the slot, or of the last block before it. */
  rootAt(slot: Slot): Hex | undefined {
    return this.#all<Link>("SELECT root FROM blocks WHERE slot <= ? ORDER BY slot DESC LIMIT 1", slot)[0]?.root;
  }

  /** The links in the range, and at least the next link after it. */
  linksFrom({ firstSlot, lastSlot }: SlotRange): Link[] {
    return this.#all<Link>(`${LINKS} WHERE slot >= ? ORDER BY slot LIMIT ?`, firstSlot, lastSlot - firstSlot + 2);
  }

  block(root: Hex): Uint8Array | null {
    const [row] = this.#all<{ ssz: Uint8Array }>("SELECT ssz FROM blocks WHERE root = ?", root);
    return row ? decompressUnchecked(row.ssz) : null;
  }

  envelope(root: Hex): StoredEnvelope | null {
    const [row] = this.#all<StoredEnvelope>("SELECT slot, ssz FROM envelopes WHERE root = ?", root);
    return row ? { slot: row.slot, ssz: decompressUnchecked(row.ssz) } : null;
  }

  sidecarIndices(root: Hex): number[] {
    return this.#all<{ position: number }>("SELECT position FROM sidecars WHERE root = ? ORDER BY position", root).map(
      ({ position }) => position,
    );
  }

  sidecar(root: Hex, index: number): StoredSidecar | null {
    const [row] = this.#all<StoredSidecar>(
      "SELECT slot, ssz FROM sidecars WHERE root = ? AND position = ?",
      root,
      index,
    );
    return row ? { slot: row.slot, index, ssz: decompressUnchecked(row.ssz) } : null;
  }

  /** Stores all of a block's sidecars in one transaction, so that a block never has only some. */
  addSidecars(root: Hex, sidecars: readonly StoredSidecar[]): void {
    if (sidecars.length === 0) return;
    checkRoom(dirname(this.#path));
    this.#atomically(() => {
      for (const { index, slot, ssz } of sidecars) {
        this.#all("INSERT OR REPLACE INTO sidecars VALUES (?, ?, ?, ?)", root, index, slot, compressSync(ssz));
      }
    });
  }

  removeSidecars(root: Hex): void {
    this.#all("DELETE FROM sidecars WHERE root = ?", root);
  }

  /**
   * Extends the stored run to a newly finalized block. If an ancestor, or an envelope that was built on, is missing in
   * between, the older blocks are dropped, since peers would take a gap for missed slots.
   */
  extendTo(final: { root: Hex; slot: Slot }, source: FinalBlocks): void {
    const { newest } = this;
    if (newest && newest.slot >= final.slot) return;
    let block = source.storedBlock(final.root);
    if (!block && !newest) return;
    // The node's store drops these blocks next, so they have to survive a power cut.
    this.#db.exec("PRAGMA synchronous = FULL");
    this.#atomically(() => {
      // The last final block's envelope may have come since.
      this.#insertEnvelope(newest ? source.storedEnvelope(newest.root) : null);
      let child: Link | undefined;
      for (; block; block = source.storedBlock(block.parentRoot)) {
        if (block.slot <= (newest?.slot ?? -1)) break;
        const [link, envelope] = [linkOf(block), source.storedEnvelope(block.root)];
        if (!envelope && buildsOnPayload(child, link)) break;
        this.#insert(block, envelope);
        child = link;
        if (block.parentRoot === newest?.root) return;
      }
      for (const table of ["blocks", "envelopes"])
        this.#all(`DELETE FROM ${table} WHERE slot < ?`, child?.slot ?? final.slot + 1);
    });
    this.#db.exec("PRAGMA synchronous = NORMAL");
  }

  /** Adds the parent of the oldest block, or the finalized block itself if the store is empty. */
  extendBack(block: BlockInput, envelope: EnvelopeInput | null = null): void {
    checkRoom(dirname(this.#path));
    this.#atomically(() => this.#insert(block, envelope));
  }

  /**
   * Whether a slot is within retention. That counts back from the newest finalized block and not from the clock, so
   * that an old chain can be served too.
   */
  keeps(slot: Slot): boolean {
    return slot >= (this.newest?.slot ?? 0) - this.#keptSlots;
  }

  pruneBlocks(): void {
    const before = (this.newest?.slot ?? 0) - this.#keptSlots;
    for (const table of ["blocks", "envelopes"]) {
      const oldest = `SELECT slot FROM ${table} WHERE slot < ? LIMIT ?`;
      this.#all(`DELETE FROM ${table} WHERE slot IN (${oldest})`, before, PRUNE_ROWS);
    }
  }

  pruneSidecars(before: Slot): void {
    this.#all(
      "DELETE FROM sidecars WHERE rowid IN (SELECT rowid FROM sidecars WHERE slot < ? LIMIT ?)",
      before,
      PRUNE_ROWS,
    );
  }

  [Symbol.dispose](): void {
    this.#db.close();
  }

  #insert(block: BlockInput, envelope: EnvelopeInput | null): void {
    const { slot, root, parentRoot, payloadHash, parentPayloadHash } = linkOf(block);
    const hasBlobs = blobCountOf(block) > 0 && (envelope !== null || !bidOf(block));
    const lacksData = hasBlobs && this.sidecarIndices(root).length === 0;
    const values = [slot, root, parentRoot, payloadHash, parentPayloadHash, Number(lacksData), compressSync(block.ssz)];
    this.#all("INSERT OR REPLACE INTO blocks VALUES (?, ?, ?, ?, ?, ?, ?)", ...values);
    this.#insertEnvelope(envelope);
  }

  #insertEnvelope(envelope: EnvelopeInput | null): void {
    if (!envelope) return;
    const { slot, root, ssz } = envelope;
    this.#all("INSERT OR IGNORE INTO envelopes VALUES (?, ?, ?)", slot, root, compressSync(ssz));
  }

  #all<Row>(sql: string, ...values: SQLInputValue[]): Row[] {
    try {
      const statement = this.#statements.get(sql) ?? this.#db.prepare(sql);
      this.#statements.set(sql, statement);
      return statement.all(...values) as Row[];
    } catch (error) {
      throw this.#explain(error);
    }
  }

  #atomically(change: () => void): void {
    this.#db.exec("BEGIN");
    try {
      change();
      this.#all("COMMIT");
    } finally {
      if (this.#db.isTransaction) this.#db.exec("ROLLBACK");
    }
  }

  /** SQLite's errors name no file. */
  #explain(error: unknown): unknown {
    const code = Number((error as { errcode?: number }).errcode) & 0xff;
    if (code === SQLITE.full) return new DiskFullError(this.#path, { cause: error });
    // SQLite uses these codes for a full disk when the failed write is to its shared memory file or its WAL.
    if (code === SQLITE.ioError || code === SQLITE.cannotOpen) checkRoom(dirname(this.#path));
    const isDamaged = code === SQLITE.corrupt || code === SQLITE.notADatabase;
    return isDamaged ? new Error(`${this.#path}: ${describeError(error)}; ${REMEDY}`) : error;
  }
}
