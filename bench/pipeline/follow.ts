import { setTimeout as sleep } from "node:timers/promises";
import type { Database } from "../../core/db/client.ts";
import { Slotwatch } from "../programs.ts";
import { serveBlocks } from "./beacon-server.ts";
import { type BlockFile, SLOTS_PER_EPOCH } from "./chain-files.ts";

export interface Following {
  /** From the command's start until a block that is new to it shows in the API. */
  restartSeconds: number;
  /** From a head event until /api/status has that head. */
  latencies: { inEpoch: number[]; atBoundary: number[] };
}

/** Around an epoch's start, where the node has work to do between blocks, slots take their real time. */
const PAUSE_MS = { usual: 300, realSlot: 12_000 };

/** Restarts on the imported data, as `run`, and feeds it the remaining blocks one at a time through a Beacon API. */
export async function follow(
  blocks: readonly BlockFile[],
  storageFlags: readonly string[],
  db: Database,
): Promise<Following> {
  let { slot: previous } = await db.head.findFirstOrThrow();
  using beacon = await serveBlocks(await db.chain.findFirstOrThrow(), blocks, previous);
  previous = beacon.advance() ?? previous;
  await using slotwatch = new Slotwatch(["run", "--beacon-api", beacon.url, "--port", "0", ...storageFlags]);
  const url = (await slotwatch.logged(/^the explorer is at/)).msg.split(" ").at(-1);
  const isVisible = async (slot: number) =>
    ((await (await fetch(`${url}/api/status`)).json()) as { head_slot: number }).head_slot >= slot;

  await slotwatch.until(() => isVisible(previous), 250);
  const restartSeconds = (Date.now() - slotwatch.startedAt) / 1000;
  await sleep(PAUSE_MS.realSlot);

  const latencies: Following["latencies"] = { inEpoch: [], atBoundary: [] };
  for (;;) {
    const start = performance.now();
    const slot = beacon.advance();
    if (slot === null) return { restartSeconds, latencies };
    await slotwatch.until(() => isVisible(slot), 50);
    const elapsed = performance.now() - start;
    const crossed = Math.floor(slot / SLOTS_PER_EPOCH) > Math.floor(previous / SLOTS_PER_EPOCH);
    latencies[crossed ? "atBoundary" : "inEpoch"].push(elapsed / 1000);
    previous = slot;
    await sleep(
      crossed || (slot + 1) % SLOTS_PER_EPOCH === 0 ? Math.max(0, PAUSE_MS.realSlot - elapsed) : PAUSE_MS.usual,
    );
  }
}
