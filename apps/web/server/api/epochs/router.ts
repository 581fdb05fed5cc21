import { z } from "zod";
import { type Epoch, MAX_STORED_INTEGER } from "../../../../../core/chain/units.ts";
import type { Row } from "../../../../../core/db/client.ts";
import { required } from "../../../../../core/errors.ts";
import { covers } from "../../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { INCOME_KINDS } from "../../../../../core/ledger/entry.ts";
import { readEpochRewards } from "../../../../../core/ledger/read-epoch-rewards.ts";
import { type DutyOutcome, judgeVotes, outcomeOf } from "../../../../../core/ledger/read-votes.ts";
import { validatorRange } from "../../../../../core/ledger/validator-set.ts";
import { NOT_INCLUDED, VoteFlag, type VoteRecord } from "../../../../../core/ledger/vote-chunk.ts";
import { markEpochsFinal } from "../../db/finality.ts";
import { NotIndexedError } from "../../http/errors.ts";
import { wholeNumber } from "../common/inputs.ts";
import { gwei } from "../common/outputs.ts";
import { pageInput, pageOf, readPage } from "../common/paging.ts";
import { resolveEpoch } from "../common/points.ts";
import { describeVote, epochsWithPaidVotes, vote } from "../ledger/votes.ts";
import { slotSummary, summarizeSlots } from "../slots/summaries.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { chargeForRegistry } from "../validators/registry.ts";
import { epochSummary, summarizeEpochs } from "./summaries.ts";

const epochInput = z.object({ epoch: wholeNumber() });

const reward = z.object({ kind: z.enum(INCOME_KINDS), amount: gwei, ideal: gwei });
export type EpochReward = z.infer<typeof reward>;

const missedPart = z.enum(["inclusion", "source", "target", "head"]);

function hasMissed({ flags, inclusionDelay }: VoteRecord, part: z.infer<typeof missedPart> | undefined): boolean {
  if (part === undefined) return true;
  return part === "inclusion" ? inclusionDelay === NOT_INCLUDED : !(flags & VoteFlag[part]);
}

function areVotesPaid(view: IndexView, epoch: Epoch): boolean {
  return epochsWithPaidVotes(view).some(({ from, to }) => from <= epoch && epoch <= to);
}

export const epochsRouter = router({
  list: indexProcedure
    .meta(rest("/v1/epochs", "Indexed epochs, newest first"))
    .meta({ cost: 2, csv: true })
    .input(pageInput())
    .output(pageOf(epochSummary))
    .query(async ({ ctx: { view }, input: { cursor, limit } }) => {
      const where = { canonical: true, epoch: { lte: cursor } };
      const { rows, next_cursor } = await readPage(
        limit,
        (row: Row.Epoch) => row.epoch,
        (take) => view.db.epoch.findMany({ where, orderBy: { epoch: "desc" }, take }),
      );
      return { data: await summarizeEpochs(view, rows), next_cursor };
    }),

  get: indexProcedure
    .meta(rest("/v1/epochs/{epoch}", "An epoch's stake, finality and participation"))
    .input(epochInput)
    .output(z.object({ data: epochSummary }))
    .query(async ({ ctx: { view }, input }) => {
      const [summary] = await summarizeEpochs(view, [await resolveEpoch(view, input.epoch)]);
      markEpochsFinal(view, input.epoch);
      return { data: required(summary, "the epoch's summary") };
    }),

  slots: indexProcedure
    .meta(rest("/v1/epochs/{epoch}/slots", "An epoch's indexed slots, in order"))
    .meta({ cost: 2 })
    .input(epochInput)
    .output(z.object({ data: z.array(slotSummary) }))
    .query(async ({ ctx: { view }, input }) => {
      const { epoch } = await resolveEpoch(view, input.epoch);
      markEpochsFinal(view, epoch);
      const slot = { gte: view.spec.firstSlotOf(epoch), lte: view.spec.lastSlotOf(epoch) };
      return {
        data: await summarizeSlots(view, await view.db.slot.findMany({ where: { slot }, orderBy: { slot: "asc" } })),
      };
    }),

  rewards: indexProcedure
    .meta(rest("/v1/epochs/{epoch}/rewards", "All validators' income from an epoch's duties, by kind"))
    .meta({ cost: 10, csv: true })
    .input(epochInput)
    .output(
      z.object({
        votes_paid: z.boolean().describe("False until the next epoch ends. Until then the votes are left out."),
        data: z.array(reward),
      }),
    )
    .query(async ({ ctx: { view }, input }) => {
      const row = await resolveEpoch(view, input.epoch);
      const { epoch, openingSlot } = row;
      const { spec, head, coverage } = view;
      // Epoch 0 is complete although its record opens after slot 0, because the genesis block pays nothing.
      const isWhole = epoch === 0 || openingSlot === spec.firstSlotOf(epoch);
      if (!isWhole || !covers(coverage.entries, spec.firstSlotOf(epoch), Math.min(head.slot, spec.lastSlotOf(epoch)))) {
        throw new NotIndexedError(`The income of all of epoch ${epoch}`);
      }
      markEpochsFinal(view, epoch);
      await chargeForRegistry(row);
      const sums = await readEpochRewards(view, epoch);
      const data = INCOME_KINDS.flatMap((kind) => {
        const sum = sums.get(kind);
        return sum ? { kind, amount: String(sum.amount), ideal: String(sum.ideal) } : [];
      });
      return { votes_paid: areVotesPaid(view, epoch), data };
    }),

  misses: indexProcedure
    .meta(rest("/v1/epochs/{epoch}/misses", "The validators whose vote fell short, with the cost and the cause"))
    .meta({ cost: 5 })
    .input(epochInput.extend({ ...pageInput().shape, missed: missedPart.optional() }))
    .output(pageOf(vote))
    .query(async ({ ctx: { view }, input: { epoch, missed, cursor = 0, limit } }) => {
      if (!areVotesPaid(view, epoch)) throw new NotIndexedError(`The payment for the votes of epoch ${epoch}`);
      markEpochsFinal(view, epoch);
      await chargeForRegistry(await resolveEpoch(view, epoch + 1));
      const votes = judgeVotes(
        view,
        validatorRange(cursor, MAX_STORED_INTEGER),
        { fromEpoch: epoch, toEpoch: epoch },
        { missesOnly: true, where: (each) => hasMissed(each, missed) },
      );
      const { rows, next_cursor } = await readPage(
        limit,
        (row: DutyOutcome) => row.validator,
        async (take) => {
          const found: DutyOutcome[] = [];
          for await (const judged of votes) {
            const outcome = outcomeOf(judged);
            if (outcome && found.push(outcome) === take) break;
          }
          return found;
        },
      );
      return { data: rows.map(describeVote), next_cursor };
    }),
});
