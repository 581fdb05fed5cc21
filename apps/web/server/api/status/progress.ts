import { z } from "zod";
import { FORKS } from "../../../../../core/chain/chain-spec.ts";
import { MAX_STORED_INTEGER } from "../../../../../core/chain/units.ts";
import { isoTime } from "../../../format/dates.ts";
import { integer, time } from "../common/outputs.ts";
import { indexProcedure, rest } from "../trpc.ts";

const progress = z.object({
  clock_slot: integer.describe("The slot that it is now, by this server's clock."),
  announced_slot: integer.describe("Of the newest head that the node has told of. Workers index up to it."),
  validated_slot: integer.nullable().describe("Of the latest block whose payload an execution engine found valid."),
  rolled_up_slot: integer.nullable().describe("The last slot of the newest daily rollup."),
  retain_days: integer.nullable().describe("How long per-epoch detail is kept. Null is for ever."),
  forks: z.array(z.object({ name: z.enum(FORKS), epoch: integer, time })).describe("Those that are scheduled."),
});
export type Progress = z.infer<typeof progress>;

export const progressProcedure = indexProcedure
  .meta(rest("/v1/progress", "How far each stage of indexing has come, against the clock and the fork schedule"))
  .input(z.void())
  .output(z.object({ data: progress }))
  .query(async ({ ctx }) => {
    const { db, spec, chain, head } = ctx.view;
    const announced = await db.pendingHead.findFirst({ orderBy: { sequence: "desc" } });
    const rollup = await db.rollup.findFirst({ orderBy: { lastSlot: "desc" } });
    const scheduled = FORKS.map((name) => ({ name, epoch: spec.forkEpoch(name) })).filter(
      ({ epoch }) => spec.firstSlotOf(epoch) <= MAX_STORED_INTEGER,
    );
    const data = {
      clock_slot: Math.max(0, spec.slotAt(Date.now() / 1000)),
      announced_slot: (announced ?? head).slot,
      validated_slot: head.validatedSlot,
      rolled_up_slot: rollup?.lastSlot ?? null,
      retain_days: chain.retainDays,
      forks: scheduled.map((fork) => ({ ...fork, time: isoTime(spec.timeOf(spec.firstSlotOf(fork.epoch))) })),
    };
    return { data };
  });
