import type { Database } from "../../core/db/client.ts";
import { listBlocks, SLOTS_PER_EPOCH } from "./chain-files.ts";
import { memoryOfRole } from "./memory.ts";
import { Slotwatch } from "./programs.ts";
import { type Sizes, tableSizes } from "./sizes.ts";

export interface CatchUp {
  /** From the command's start until it takes the first block: loading the state, and indexing its validators. */
  startSeconds: number;
  /** From then until the last block can be queried. */
  seconds: number;
  peakMegabytes: { node: number; worker: number };
  nodeMegabytesByEpoch: number[];
  sizesAtStart: Sizes;
}

/** Runs the real `import`, and watches it from outside. */
export async function catchUp(folder: string, storageFlags: readonly string[], db: Database): Promise<CatchUp> {
  const lastSlot = listBlocks(folder).at(-1)?.slot ?? 0;
  await using slotwatch = new Slotwatch(["import", folder, ...storageFlags]);
  const ready = await slotwatch.logged(/^ready for new blocks/);
  const sizesAtStart = await tableSizes(db);

  const peakMegabytes = { node: 0, worker: 0 };
  const nodeMegabytesByEpoch: number[] = [];
  await slotwatch.until(async () => {
    const slot = (await db.head.findFirst())?.slot ?? 0;
    for (const role of ["node", "worker"] as const) {
      const memory = memoryOfRole(slotwatch.child.pid ?? 0, role);
      if (!memory) continue;
      peakMegabytes[role] = memory.peak;
      const epoch = Math.floor(slot / SLOTS_PER_EPOCH);
      if (role === "node") nodeMegabytesByEpoch[epoch] = Math.max(nodeMegabytesByEpoch[epoch] ?? 0, memory.current);
    }
    return slot === lastSlot;
  }, 200);
  const seconds = (Date.now() - ready.time) / 1000;
  await slotwatch.finished();
  return {
    startSeconds: (ready.time - slotwatch.startedAt) / 1000,
    seconds,
    peakMegabytes,
    nodeMegabytesByEpoch,
    sizesAtStart,
  };
}
