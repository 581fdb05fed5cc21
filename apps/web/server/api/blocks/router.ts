import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import type { PointId } from "../../../shared/ids.ts";
import { markPointFinal } from "../../db/finality.ts";
import { doesNotExist, NotIndexedError } from "../../http/errors.ts";
import { blockInput, wholeNumber } from "../common/inputs.ts";
import { hex, integer } from "../common/outputs.ts";
import { requireBody, resolveBlock } from "../common/points.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { attester, readAttesters } from "./attesters.ts";
import { blockDetails, readBlockDetails } from "./details.ts";
import { blockOperations, readBlockOperations } from "./operations.ts";

const checkpoint = z.object({ epoch: integer, root: hex });

const attestation = z.object({
  position: integer,
  slot: integer.describe("The slot voted in, not the slot of the block."),
  committees: z.array(integer),
  aggregation_bits: hex.describe("An SSZ bitlist over the members of those committees, in order."),
  vote_count: integer,
  head_root: hex,
  source: checkpoint,
  target: checkpoint,
});
export type Attestation = z.infer<typeof attestation>;

/** A block that is named by its slot or root stays the same, and may be cached once it is final. */
async function resolveCacheableBlock(view: IndexView, id: PointId): Promise<Row.Block> {
  const block = await resolveBlock(view, id);
  markPointFinal(view, id, block.slot);
  return block;
}

async function resolveFullBlock(view: IndexView, id: PointId): Promise<Row.Block> {
  return requireBody(await resolveCacheableBlock(view, id));
}

async function resolveBlockWithVotes(view: IndexView, id: PointId): Promise<Row.Block> {
  const block = await resolveFullBlock(view, id);
  if (view.spec.epochOf(block.slot) >= view.chain.detailFromEpoch) return block;
  throw new NotIndexedError("The list of this block's attestations");
}

function describeAttestation(row: Row.Attestation): Attestation {
  return {
    position: row.position,
    slot: row.dutySlot,
    committees: row.committees,
    aggregation_bits: toHex(row.aggregationBits),
    vote_count: row.voteCount,
    head_root: toHex(row.headRoot),
    source: { epoch: row.sourceEpoch, root: toHex(row.sourceRoot) },
    target: { epoch: row.targetEpoch, root: toHex(row.targetRoot) },
  };
}

export const blocksRouter = router({
  get: indexProcedure
    .meta(rest("/v1/blocks/{block_id}", "A block's header, rewards, sync aggregate and payload summary"))
    .input(blockInput)
    .output(z.object({ data: blockDetails }))
    .query(async ({ ctx: { view }, input }) => ({
      data: await readBlockDetails(view, await resolveCacheableBlock(view, input.block_id)),
    })),

  attestations: indexProcedure
    .meta(rest("/v1/blocks/{block_id}/attestations", "The aggregate attestations in a block"))
    .input(blockInput)
    .output(z.object({ data: z.array(attestation) }))
    .query(async ({ ctx: { view }, input }) => {
      const { root: blockRoot } = await resolveBlockWithVotes(view, input.block_id);
      const rows = await view.db.attestation.findMany({ where: { blockRoot }, orderBy: { position: "asc" } });
      return { data: rows.map(describeAttestation) };
    }),

  attesters: indexProcedure
    .meta(rest("/v1/blocks/{block_id}/attestations/{position}", "An aggregate's validators, a committee at a time"))
    .meta({ cost: 10, csv: true })
    .input(
      blockInput.extend({
        position: wholeNumber(),
        committee: wholeNumber().optional().describe("One of the aggregate's committees. Its first, unless told."),
      }),
    )
    .output(z.object({ attestation, committee: integer, data: z.array(attester) }))
    .query(async ({ ctx: { view }, input: { block_id, position, committee: asked } }) => {
      const block = await resolveBlockWithVotes(view, block_id);
      const row = await view.db.attestation.findFirst({ where: { blockRoot: block.root, position } });
      if (!row) throw doesNotExist(`The block has no attestation at position ${position}`);
      const committee = row.committees.find((each) => each === (asked ?? each));
      if (committee === undefined) throw doesNotExist(`The attestation is not of committee ${asked}`);
      return {
        attestation: describeAttestation(row),
        committee,
        data: await readAttesters(view, block, row, committee),
      };
    }),

  operations: indexProcedure
    .meta(rest("/v1/blocks/{block_id}/operations", "A block's operations, execution requests and blob commitments"))
    .meta({ cost: 2 })
    .input(blockInput)
    .output(z.object({ data: blockOperations }))
    .query(async ({ ctx: { view }, input }) => ({
      data: await readBlockOperations(view, (await resolveFullBlock(view, input.block_id)).root),
    })),
});
