import { type Bytes, toHex } from "@core/bytes.ts";
import { findEpoch } from "@core/index/canonical.ts";
import { covers } from "@core/index/coverage.ts";
import type { IndexView } from "@core/index/view.ts";
import { z } from "zod";
import { parseHex, parseUint64, type ValidatorId } from "../ids.ts";
import { findValidator } from "../queries/validators.ts";
import { indexProcedure, rest } from "../trpc.ts";

const match = z.object({
  kind: z.enum(["slot", "epoch", "block", "validator"]),
  id: z.string().describe("What the route for this kind takes."),
});
export type Match = z.infer<typeof match>;

async function matchValidator(view: IndexView, id: ValidatorId): Promise<Match[]> {
  const validator = await findValidator(view, id);
  return validator ? [{ kind: "validator", id: String(validator.index) }] : [];
}

async function matchNumber(view: IndexView, number: number): Promise<Match[]> {
  const matches = await matchValidator(view, { index: number });
  const id = String(number);
  if (covers(view.coverage.blocks, number)) matches.push({ kind: "slot", id });
  if (number <= view.head.slot && (await findEpoch(view, number))) matches.push({ kind: "epoch", id });
  return matches;
}

async function matchRoot({ db }: IndexView, root: Bytes): Promise<Match[]> {
  const block = await db.block.findFirst({
    where: { OR: [{ root }, { stateRoot: root }], status: { not: "pending" } },
  });
  return block ? [{ kind: "block", id: toHex(block.root) }] : [];
}

async function findMatches(view: IndexView, query: string): Promise<Match[]> {
  // Pages show numbers with separators, and people paste them.
  const number = parseUint64(query.replaceAll(",", ""));
  if (number !== null) return matchNumber(view, number);
  const prefixed = query.replace(/^(0x)?/i, "0x");
  const root = parseHex(prefixed, 32);
  if (root) return matchRoot(view, root);
  const pubkey = parseHex(prefixed, 48);
  return pubkey ? matchValidator(view, { pubkey }) : [];
}

export const searchProcedure = indexProcedure
  .meta(rest("/v1/search", "What a number, a block or state root, or a public key names"))
  .input(z.object({ q: z.string({ error: "expected text to look for" }) }))
  .output(z.object({ data: z.array(match) }))
  .query(async ({ ctx, input }) => ({ data: await findMatches(ctx.view, input.q.trim()) }));
