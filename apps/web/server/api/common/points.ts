import type { Epoch, Slot } from "../../../../../core/chain/units.ts";
import type { Row } from "../../../../../core/db/client.ts";
import { findEpoch } from "../../../../../core/index/canonical.ts";
import { covers } from "../../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import type { NamedPoint, PointId } from "../../../shared/ids.ts";
import { doesNotExist, NotIndexedError } from "../../http/errors.ts";

function slotOfName({ head, spec }: IndexView, name: NamedPoint): Slot {
  const slots = {
    head: head.slot,
    genesis: 0,
    finalized: spec.firstSlotOf(head.finalizedEpoch),
    justified: spec.firstSlotOf(head.justifiedEpoch),
  };
  return slots[name];
}

export function isFinalized(view: IndexView, slot: Slot): boolean {
  return slot <= slotOfName(view, "finalized");
}

export function isFinalizedBlock(view: IndexView, block: Row.Block): boolean {
  return block.status === "canonical" && isFinalized(view, block.slot);
}

/** The canonical block that was the head in `slot`. Null where a gap in the index could hide a later one. */
export async function findLatestBlock({ db, head, coverage }: IndexView, slot: Slot): Promise<Row.Block | null> {
  if (slot > head.slot) return null;
  const block = await db.block.findFirst({
    where: { status: "canonical", slot: { lte: slot } },
    orderBy: { slot: "desc" },
  });
  return block?.slot === slot || covers(coverage.blocks, slot) ? block : null;
}

/** A slot names its canonical block; a root may name an orphan. */
export async function resolveBlock(view: IndexView, id: PointId): Promise<Row.Block> {
  if ("root" in id) {
    const block = await view.db.block.findUnique({ where: { root: id.root } });
    if (!block || block.status === "pending") throw doesNotExist("No indexed block has this root");
    return block;
  }
  const slot = "slot" in id ? id.slot : slotOfName(view, id.name);
  const block = await findLatestBlock(view, slot);
  if (!block) throw new NotIndexedError(`Slot ${slot}`);
  // A checkpoint whose slot is empty is the last block before it.
  if ("slot" in id && block.slot !== slot) throw doesNotExist(`Slot ${slot} was missed`);
  return block;
}

/** Refuses a block of which only the header is indexed. Empty lists would wrongly say that it had no operations. */
export function requireBody(block: Row.Block): Row.Block {
  if (!block.signature) throw new NotIndexedError(`The body of the block at slot ${block.slot}`);
  return block;
}

/** Only blocks' state roots are indexed, so the state of a missed slot can be asked for by slot, but not by root. */
export async function resolveStateSlot(view: IndexView, id: PointId): Promise<Slot> {
  if ("name" in id) return slotOfName(view, id.name);
  if ("slot" in id) return id.slot;
  const block = await view.db.block.findFirst({ where: { stateRoot: id.root, status: "canonical" } });
  if (!block) throw doesNotExist("No indexed canonical block has this state root");
  return block.slot;
}

export async function resolveEpoch(view: IndexView, epoch: Epoch): Promise<Row.Epoch> {
  const row = epoch <= view.spec.epochOf(view.head.slot) ? await findEpoch(view, epoch) : null;
  if (!row) throw new NotIndexedError(`Epoch ${epoch}`);
  return row;
}
