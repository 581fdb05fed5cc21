import { fromHex } from "../../core/bytes.ts";
import { epochWhere } from "../../core/index/canonical.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import type { WorkerContext } from "../context.ts";
import { builderRows } from "./gloas-rows.ts";
import { insertRows } from "./insert-rows.ts";
import { ensurePartitions } from "./partitions.ts";
import { insertVersions } from "./validator-versions.ts";
import { writeOpening } from "./write-epoch.ts";

export async function writeAnchor(
  { db }: WorkerContext,
  { opening, header, builders }: JobOf<"anchor">,
): Promise<void> {
  const block = {
    ...header,
    root: fromHex(header.root),
    parentRoot: fromHex(header.parentRoot),
    stateRoot: fromHex(header.stateRoot),
    bodyRoot: fromHex(header.bodyRoot),
  };
  await ensurePartitions(db, [opening.epoch]);
  await db.$transaction(async (tx) => {
    await insertRows(tx, { blocks: [block] });
    const epochId = await writeOpening(tx, opening, { anchor: true });
    // Only blocks change builders, so the anchor state's builders are dated at its latest block.
    if (epochId !== null) await insertRows(tx, builderRows({ epochId, slot: header.slot }, builders));
  });
}

export async function writeRegistry(
  { db }: WorkerContext,
  { anchor, slot, validators }: JobOf<"registry">,
): Promise<void> {
  const { id } = await db.epoch.findFirstOrThrow({ where: epochWhere(anchor, { anchor: true }), select: { id: true } });
  await insertVersions(db, { epochId: id, slot }, validators);
}
