import { z } from "zod";
import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import type { Slot } from "../../../../../core/chain/units.ts";
import type { Row } from "../../../../../core/db/client.ts";
import { covers } from "../../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { markPointFinal } from "../../db/finality.ts";
import { NotIndexedError } from "../../http/errors.ts";
import { blockInput } from "../common/inputs.ts";
import { integer } from "../common/outputs.ts";
import { resolveBlock } from "../common/points.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { SlotSeats } from "./seats.ts";

export const packing = z.object({
  available: integer.describe(
    "The votes due in an epoch's worth of slots before the block, that no ancestor included.",
  ),
  included: integer.describe("The votes that it included first. From Deneb on they can be older than those available."),
  prior_skip_slots: integer.describe("The empty slots between its parent and it."),
});
export type Packing = z.infer<typeof packing>;

/**
 * How well a block, canonical or not, packed the attestations that its ancestors had left. Null if their attestations
 * or the committee sizes are not indexed.
 */
export async function readPacking(view: IndexView, block: Row.Block): Promise<Packing | null> {
  const { db, spec } = view;
  if (!block.signature || block.slot === 0) return null;
  const select = { dutySlot: true, committees: true, aggregationBits: true };
  const own = await db.attestation.findMany({ where: { blockRoot: block.root }, select });
  const firstAvailable = Math.max(0, block.slot - spec.slotsPerEpoch);
  const recent = Array.from({ length: block.slot - firstAvailable }, (_, offset) => firstAvailable + offset);
  const dutySlots = [...new Set([...recent, ...own.map(({ dutySlot }) => dutySlot)])];

  const parent = await db.block.findUnique({ where: { root: block.parentRoot }, select: { slot: true } });
  const ancestors = await ancestorsAfter(view, block, Math.min(...dutySlots));
  const seats = await seatsOf(view, dutySlots);
  if (!parent || !ancestors || !seats) return null;

  const where = { blockRoot: { in: ancestors }, dutySlot: { in: dutySlots } };
  for (const earlier of await db.attestation.findMany({ where, select })) seats.get(earlier.dutySlot)?.include(earlier);
  return {
    available: recent.reduce((sum, slot) => sum + (seats.get(slot)?.open ?? 0), 0),
    included: own.reduce((sum, aggregate) => sum + (seats.get(aggregate.dutySlot)?.include(aggregate) ?? 0), 0),
    prior_skip_slots: block.slot - parent.slot - 1,
  };
}

/** The roots of the block's ancestors later than `slot`. Null unless the attestations of all of them are indexed. */
async function ancestorsAfter(view: IndexView, block: Row.Block, slot: Slot): Promise<Bytes[] | null> {
  const { db, spec, chain, head, coverage } = view;
  if (spec.epochOf(slot + 1) < chain.detailFromEpoch) return null;
  if (!covers(coverage.blocks, Math.min(slot + 1, head.slot), Math.min(block.slot, head.slot))) return null;
  const candidates = await db.block.findMany({
    where: { slot: { gt: slot, lt: block.slot } },
    select: { root: true, parentRoot: true, attestationCount: true },
  });
  const byRoot = new Map(candidates.map((candidate) => [toHex(candidate.root), candidate]));
  const roots: Bytes[] = [];
  for (let next = byRoot.get(toHex(block.parentRoot)); next; next = byRoot.get(toHex(next.parentRoot))) {
    if (next.attestationCount === null) return null;
    roots.push(next.root);
  }
  return roots;
}

async function seatsOf({ db, spec }: IndexView, slots: readonly Slot[]): Promise<Map<Slot, SlotSeats> | null> {
  // The active set is fixed epochs in advance, so any branch's row serves for an epoch that only an orphan reached.
  const epochs = await db.epoch.findMany({
    where: { epoch: { in: [...new Set(slots.map((slot) => spec.epochOf(slot)))] } },
    select: { epoch: true, activeValidators: true, shufflingSeed: true },
    orderBy: { canonical: "desc" },
  });
  const seats = new Map<Slot, SlotSeats>();
  for (const slot of slots) {
    const row = epochs.find(({ epoch }) => epoch === spec.epochOf(slot));
    if (!row) return null;
    seats.set(slot, new SlotSeats(spec, { ...row, seed: row.shufflingSeed }, slot));
  }
  return seats;
}

export const packingRouter = router({
  get: indexProcedure
    .meta({ ...rest("/v1/blocks/{block_id}/packing", "How many of the waiting votes a block included"), cost: 5 })
    .input(blockInput)
    .output(z.object({ data: packing }))
    .query(async ({ ctx: { view }, input: { block_id } }) => {
      const block = await resolveBlock(view, block_id);
      const data = await readPacking(view, block);
      if (!data) throw new NotIndexedError(`The packing of the block at slot ${block.slot}`);
      markPointFinal(view, block_id, block.slot);
      return { data };
    }),
});
