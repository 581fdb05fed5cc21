import { toHex } from "@core/bytes.ts";
import type { Row } from "@core/db/client.ts";
import type { IndexView } from "@core/index/view.ts";
import { z } from "zod";
import { NotIndexedError } from "../errors.ts";
import type { PointId } from "../ids.ts";
import { blockDetails, readBlockDetails } from "../queries/block-details.ts";
import { blockOperations, readBlockOperations } from "../queries/block-operations.ts";
import { resolveBlock } from "../queries/points.ts";
import { blockInput } from "../schemas/inputs.ts";
import { hex, integer } from "../schemas/outputs.ts";
import { indexProcedure, rest, router } from "../trpc.ts";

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

/** Empty lists would claim that a block known only by its header carried nothing. */
async function resolveFullBlock(view: IndexView, id: PointId): Promise<Row.Block> {
  const block = await resolveBlock(view, id);
  if (!block.signature) throw new NotIndexedError(`The body of the block at slot ${block.slot}`);
  return block;
}

export const blocksRouter = router({
  get: indexProcedure
    .meta(rest("/v1/blocks/{block_id}", "A block's header, rewards, sync aggregate and payload summary"))
    .input(blockInput)
    .output(z.object({ data: blockDetails }))
    .query(async ({ ctx: { view }, input }) => ({
      data: await readBlockDetails(view, await resolveBlock(view, input.block_id)),
    })),

  attestations: indexProcedure
    .meta(rest("/v1/blocks/{block_id}/attestations", "The aggregate attestations in a block"))
    .input(blockInput)
    .output(z.object({ data: z.array(attestation) }))
    .query(async ({ ctx: { view }, input }) => {
      const { root: blockRoot, slot } = await resolveFullBlock(view, input.block_id);
      if (view.spec.epochOf(slot) < view.chain.detailFromEpoch)
        throw new NotIndexedError("The list of this block's attestations");
      const rows = await view.db.attestation.findMany({ where: { blockRoot }, orderBy: { position: "asc" } });
      return {
        data: rows.map((row) => ({
          position: row.position,
          slot: row.dutySlot,
          committees: row.committees,
          aggregation_bits: toHex(row.aggregationBits),
          vote_count: row.voteCount,
          head_root: toHex(row.headRoot),
          source: { epoch: row.sourceEpoch, root: toHex(row.sourceRoot) },
          target: { epoch: row.targetEpoch, root: toHex(row.targetRoot) },
        })),
      };
    }),

  operations: indexProcedure
    .meta(rest("/v1/blocks/{block_id}/operations", "A block's operations, execution requests and blob commitments"))
    .input(blockInput)
    .output(z.object({ data: blockOperations }))
    .query(async ({ ctx: { view }, input }) => ({
      data: await readBlockOperations(view, (await resolveFullBlock(view, input.block_id)).root),
    })),
});
