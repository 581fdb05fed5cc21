import { asBytes, fromHex, toHex } from "../../core/bytes.ts";
import type { Database } from "../../core/db/client.ts";
import type { StoredItem } from "./node-store.ts";
import type { SnapshotBytes } from "./snapshot-files.ts";

/**
 * The database keeps a copy of one final snapshot. Any backup of it then has a state from which the node can go on
 * without leaving a hole, whatever has become of the node's own files. No ordinary beacon node would serve one that old.
 */

/** Mainnet's state is some 200 MB, which as one value would be copied several times on its way. */
const PART_BYTES = 4 * 2 ** 20;
const INCLUSIONS_PART = 0;

export async function findRecoveryState(db: Pick<Database, "recoveryState">): Promise<StoredItem | null> {
  const row = await db.recoveryState.findFirst({ select: { slot: true, blockRoot: true } });
  return row && { slot: row.slot, root: toHex(row.blockRoot) };
}

export function saveRecoveryState(db: Database, { slot, root }: StoredItem, bytes: SnapshotBytes): Promise<void> {
  return db.$transaction(async (tx) => {
    const insert = (part: number, data: Uint8Array) =>
      tx.recoveryState.createMany({ data: { part, slot, blockRoot: fromHex(root), data: asBytes(data) } });
    await tx.recoveryState.deleteMany();
    await insert(INCLUSIONS_PART, bytes.inclusions);
    for (let start = 0; start < bytes.state.length; start += PART_BYTES) {
      await insert(1 + start / PART_BYTES, bytes.state.subarray(start, start + PART_BYTES));
    }
  });
}

/** Only the node writes it, so it cannot change between two parts. */
export async function readRecoveryState(db: Database): Promise<SnapshotBytes> {
  const read = async (part: number) => (await db.recoveryState.findUniqueOrThrow({ where: { part } })).data;
  const [count, parts] = [await db.recoveryState.count(), [] as Uint8Array[]];
  for (let part = 1; part < count; part++) parts.push(await read(part));
  return { inclusions: await read(INCLUSIONS_PART), state: Buffer.concat(parts) };
}
