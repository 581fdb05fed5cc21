import type { Slot } from "../chain/units.ts";
import type { Queries } from "../db/client.ts";
import type { IndexView } from "../index/view.ts";

/** The node says, once after each start, that it has caught up with its source at this slot. */
export async function markLive(db: Queries, slot: Slot): Promise<void> {
  await db.$executeRaw`
    INSERT INTO live_mark (id, node_start, slot) SELECT 1, node_starts, ${slot}::int FROM chain
    ON CONFLICT (id) DO UPDATE SET node_start = excluded.node_start, slot = excluded.slot`;
}

/** The slot at which the index caught up, or null while it is still taking in history. */
export async function liveSince({ db, chain, head }: IndexView): Promise<Slot | null> {
  const mark = await db.liveMark.findFirst({ where: { nodeStart: chain.nodeStarts, slot: { lte: head.slot } } });
  return mark?.slot ?? null;
}
