import type { Database } from "../../core/db/client.ts";
import { required } from "../../core/errors.ts";
import { Slotwatch } from "../programs.ts";
import { listBlocks, SLOTS_PER_EPOCH } from "./chain-files.ts";
import { type Sizes, tableSizes } from "./sizes.ts";
import { cpuSecondsOf, findRole, memoryOf } from "./usage.ts";

export interface CatchUp {
  /** From the command's start until it takes the first block: loading the state, and indexing its validators. */
  startSeconds: number;
  /** From then until the last block can be queried. */
  seconds: number;
  peakMegabytes: { node: number; worker: number };
  nodeMegabytesByEpoch: number[];
  /** Of `seconds`, by who spent them. */
  cpuSeconds: Record<string, number>;
  sizesAtStart: Sizes;
}

/** Runs the real `import`, and watches it from outside. */
export async function catchUp(
  folder: string,
  storageFlags: readonly string[],
  db: Database,
  postgresPid: number,
): Promise<CatchUp> {
  const lastSlot = listBlocks(folder).at(-1)?.slot ?? 0;
  await using slotwatch = new Slotwatch(["import", folder, ...storageFlags]);
  const ready = await slotwatch.logged(/^ready for new blocks/);
  const sizesAtStart = await tableSizes(db);
  const pidOf = (role: string) => required(findRole(slotwatch.child.pid ?? 0, role), `the ${role}'s process`);
  const pids = { node: pidOf("node"), worker: pidOf("worker") };
  const readCpu = () => ({
    node_main_thread: cpuSecondsOf(pids.node, "main thread"),
    node_other_threads: cpuSecondsOf(pids.node, "whole") - cpuSecondsOf(pids.node, "main thread"),
    worker: cpuSecondsOf(pids.worker, "whole"),
    postgres: cpuSecondsOf(postgresPid, "whole"),
  });
  const cpuAtStart = Object.entries(readCpu());

  const cpuSeconds: Record<string, number> = {};
  const peakMegabytes = { node: 0, worker: 0 };
  const nodeMegabytesByEpoch: number[] = [];
  await slotwatch.until(async () => {
    const slot = (await db.head.findFirst())?.slot ?? 0;
    for (const role of ["node", "worker"] as const) {
      const memory = memoryOf(pids[role]);
      peakMegabytes[role] = Math.max(peakMegabytes[role], memory.peak);
      const epoch = Math.floor(slot / SLOTS_PER_EPOCH);
      if (role === "node") nodeMegabytesByEpoch[epoch] = Math.max(nodeMegabytesByEpoch[epoch] ?? 0, memory.current);
    }
    const cpu: Record<string, number> = readCpu();
    for (const [part, start] of cpuAtStart)
      cpuSeconds[part] = Math.max(cpuSeconds[part] ?? 0, Math.round((cpu[part] ?? 0) - start));
    return slot === lastSlot;
  }, 500);
  const seconds = (Date.now() - ready.time) / 1000;
  await slotwatch.finished();
  return {
    startSeconds: (ready.time - slotwatch.startedAt) / 1000,
    seconds,
    peakMegabytes,
    nodeMegabytesByEpoch,
    cpuSeconds,
    sizesAtStart,
  };
}
