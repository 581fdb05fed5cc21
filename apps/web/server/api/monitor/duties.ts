import { z } from "zod";
import { required } from "../../../../../core/errors.ts";
import { findEpoch } from "../../../../../core/index/canonical.ts";
import { MISS_CAUSES } from "../../../../../core/ledger/miss.ts";
import { forEachMiss } from "../../../../../core/ledger/read-misses.ts";
import { validatorList } from "../../../../../core/ledger/validator-set.ts";
import { readSyncService, scheduledProposals } from "../../../../../core/monitor/duties.ts";
import { cached } from "../../../../../core/monitor/figures/cache.ts";
import { readStrip } from "../../../../../core/monitor/figures/read-strip.ts";
import { readPaidVotes } from "../../../../../core/monitor/votes.ts";
import { isoTime } from "../../../format/dates.ts";
import { gwei, integer, time } from "../common/outputs.ts";
import { indexProcedure, rest } from "../trpc.ts";
import { groupInput, membersOf } from "./figures.ts";
import { findMembers } from "./lists.ts";

const MOST_ABSENT_NAMED = 100;
const RECENT_EPOCHS = 32;

const duties = z.object({
  epoch: integer,
  slots: z.array(
    z.object({
      slot: integer,
      block: z.enum(["proposed", "missed", "upcoming", "unknown"]),
      proposer: integer.nullable().describe("Null unless it is one of the dashboard's."),
      votes_due: integer,
      votes_included: integer.describe("So far. A vote is included one slot later at the soonest."),
      sync_seats: integer,
      sync_signed: integer.nullable(),
    }),
  ),
  absent: z
    .object({
      epoch: integer,
      count: integer,
      validators: z.array(integer).describe(`The first ${MOST_ABSENT_NAMED}.`),
    })
    .describe("Those whose vote was not included, in the last epoch that has been paid."),
  proposals: z.array(z.object({ slot: integer, time, validator_index: integer })).describe("After the head."),
  sync_committees: z
    .array(z.object({ from_epoch: integer, to_epoch: integer, starts: time, ends: time, validators: z.array(integer) }))
    .describe("The current and the next, if they have one of the dashboard's validators."),
});
export type Duties = z.infer<typeof duties>;

export const dutiesProcedure = indexProcedure
  .meta(rest("/v1/dashboards/{dashboard_id}/duties", "A dashboard's duties in the head's epoch, and those to come"))
  .meta({ cost: 5 })
  .input(groupInput)
  .output(duties)
  .query(async ({ ctx: { view }, input }) => {
    const { spec, head } = view;
    const indices = membersOf(await findMembers(view, input.dashboard_id), input.group);
    const validators = validatorList(indices);
    const epoch = required(await findEpoch(view, spec.epochOf(head.slot)), "the head's epoch");
    const timeOf = (slot: number) => isoTime(spec.timeOf(slot));
    const services = [
      await readSyncService(view, validators, epoch.syncCommitteeId),
      await readSyncService(view, validators, epoch.nextSyncCommitteeId),
    ];
    const absent = await cached(view, indices, `absent ${epoch.id}`, async () => {
      const votes = await readPaidVotes(view, validators, epoch.epoch - 2);
      return Int32Array.from(indices.filter((validator) => votes.get(validator)?.included === false));
    });
    return {
      epoch: epoch.epoch,
      slots: (await readStrip(view, indices, epoch)).map(({ slot, block, proposer, ...counts }) => ({
        slot,
        block,
        proposer,
        votes_due: counts.votesDue,
        votes_included: counts.votesIncluded,
        sync_seats: counts.syncSeats,
        sync_signed: counts.syncSigned,
      })),
      absent: {
        epoch: Math.max(0, epoch.epoch - 2),
        count: absent.length,
        validators: [...absent.subarray(0, MOST_ABSENT_NAMED)],
      },
      proposals: scheduledProposals(view, validators, epoch)
        .filter(({ slot }) => slot > head.slot)
        .map(({ slot, validator }) => ({ slot, time: timeOf(slot), validator_index: validator })),
      sync_committees: services.flatMap((service) =>
        service?.seats.size
          ? {
              from_epoch: service.firstEpoch,
              to_epoch: service.lastEpoch,
              starts: timeOf(spec.firstSlotOf(service.firstEpoch)),
              ends: timeOf(spec.firstSlotOf(service.lastEpoch + 1)),
              validators: [...service.seats.keys()].sort((a, b) => a - b),
            }
          : [],
      ),
    };
  });

const recentMisses = z.object({
  from_epoch: integer,
  epochs: integer.describe("How many, all ended."),
  causes: z.array(z.object({ cause: z.enum(MISS_CAUSES), count: integer, cost: gwei })),
});
export type RecentMisses = z.infer<typeof recentMisses>;

export const missesProcedure = indexProcedure
  .meta(rest("/v1/dashboards/{dashboard_id}/misses", `Why a dashboard lost income in the last ${RECENT_EPOCHS} epochs`))
  .meta({ cost: 5 })
  .input(groupInput)
  .output(recentMisses)
  .query(async ({ ctx: { view }, input }) => {
    const { spec, head, coverage } = view;
    const indices = membersOf(await findMembers(view, input.dashboard_id), input.group);
    const { id, epoch } = required(await findEpoch(view, spec.epochOf(head.slot)), "the head's epoch");
    const firstWhole = Math.ceil((coverage.entries.at(-1)?.firstSlot ?? head.slot) / spec.slotsPerEpoch);
    const fromEpoch = Math.min(epoch, Math.max(firstWhole, epoch - RECENT_EPOCHS));
    // A count and a cost for each cause.
    const sums = await cached(view, indices, `misses ${fromEpoch} ${id}`, async () => {
      const cells = new Float64Array(2 * MISS_CAUSES.length);
      await forEachMiss(view, validatorList(indices), { fromEpoch, toEpoch: epoch - 1 }, ({ cause, cost }) => {
        const cell = 2 * MISS_CAUSES.indexOf(cause);
        cells.set([(cells[cell] ?? 0) + 1, (cells[cell + 1] ?? 0) + cost], cell);
      });
      return cells;
    });
    return {
      from_epoch: fromEpoch,
      epochs: epoch - fromEpoch,
      causes: MISS_CAUSES.map((cause, row) => ({
        cause,
        count: sums[2 * row] ?? 0,
        cost: String(sums[2 * row + 1]),
      })).filter(({ count }) => count > 0),
    };
  });
