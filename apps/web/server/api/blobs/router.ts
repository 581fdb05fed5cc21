import { z } from "zod";
import { parseHex } from "../../../shared/ids.ts";
import { doesNotExist } from "../../http/errors.ts";
import { blockInput, parsedText } from "../common/inputs.ts";
import { requireBody, resolveBlock } from "../common/points.ts";
import { indexProcedure, rest, router } from "../trpc.ts";
import { blobInclusion, blockBlobs, findInclusions, MOST_INCLUSIONS, readBlockBlobs } from "./queries.ts";

export const blobsRouter = router({
  // Never cacheable: the node records whether blobs were available separately, and may do so after finality.
  ofBlock: indexProcedure
    .meta(
      rest("/v1/blocks/{block_id}/blobs", "A block's blobs, their gas, fee and limit, and what we verified of them"),
    )
    .input(blockInput)
    .output(z.object({ data: blockBlobs.nullable().describe("Null before Deneb.") }))
    .query(async ({ ctx: { view }, input }) => ({
      data: await readBlockBlobs(view, requireBody(await resolveBlock(view, input.block_id))),
    })),

  get: indexProcedure
    .meta(rest("/v1/blobs/{versioned_hash}", "The blocks that commit to a blob, canonical and newest first"))
    .meta({ csv: true })
    .input(z.object({ versioned_hash: parsedText((text) => parseHex(text, 32), "a 0x versioned hash") }))
    .output(
      z.object({
        data: z.array(blobInclusion),
        complete: z.boolean().describe(`False if there are over ${MOST_INCLUSIONS}. Then these are any of them.`),
      }),
    )
    .query(async ({ ctx: { view }, input }) => {
      const found = await findInclusions(view, input.versioned_hash);
      if (found.length === 0) throw doesNotExist("No indexed block has a blob with this versioned hash");
      return { data: found.slice(0, MOST_INCLUSIONS), complete: found.length <= MOST_INCLUSIONS };
    }),
});
