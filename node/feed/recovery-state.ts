import { asBytes, fromHex, toHex } from "../../core/bytes.ts";
import type { Database } from "../../core/db/client.ts";
import type { StoredItem } from "../store/node-store.ts";
import type { SnapshotBytes } from "../store/snapshot-files.ts";

/** The state is split over rows of this size. As one value, hundreds of megabytes would be copied several times. */
const PART_BYTES = 4 * 2 ** 20;
const INCLUSIONS_PART = 0;

/**
 * A copy of one finalized snapshot in the database. Every database backup thus has a state from which the node can
 * resume without a gap, even if its own files are lost. An ordinary beacon node would not serve a state that old.
 */
export class RecoveryState {
  readonly #db: Database;

  constructor(db: Database) {
    this.#db = db;
  }

  async find(): Promise<StoredItem | null> {
    const row = await this.#db.recoveryState.findFirst({ select: { slot: true, blockRoot: true } });
    return row && { slot: row.slot, root: toHex(row.blockRoot) };
  }

  save({ slot, root }: StoredItem, bytes: SnapshotBytes): Promise<void> {
    return this.#db.$transaction(async (tx) => {
      const insert = (part: number, data: Uint8Array) =>
        tx.recoveryState.createMany({ data: { part, slot, blockRoot: fromHex(root), data: asBytes(data) } });
      await tx.recoveryState.deleteMany();
      await insert(INCLUSIONS_PART, bytes.inclusions);
      for (let start = 0; start < bytes.state.length; start += PART_BYTES) {
        await insert(1 + start / PART_BYTES, bytes.state.subarray(start, start + PART_BYTES));
      }
    });
  }

  /** No transaction is needed: only the node writes this table, so it cannot change between two reads. */
  async read(): Promise<SnapshotBytes> {
    const table = this.#db.recoveryState;
    const read = async (part: number) => (await table.findUniqueOrThrow({ where: { part } })).data;
    const [count, parts] = [await table.count(), [] as Uint8Array[]];
    for (let part = 1; part < count; part++) parts.push(await read(part));
    return { inclusions: await read(INCLUSIONS_PART), state: Buffer.concat(parts) };
  }
}
