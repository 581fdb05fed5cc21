import { z } from "zod";
import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import { versionedHashOf } from "../../../../../core/chain/payload.ts";
import { MAX_STORED_INTEGER } from "../../../../../core/chain/units.ts";
import { findEpoch } from "../../../../../core/index/canonical.ts";
import { covers } from "../../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { parseLooseHex, parseUint64, type ValidatorId } from "../../../shared/ids.ts";
import { findByAddress } from "../addresses/router.ts";
import { findInclusions } from "../blobs/queries.ts";
import { readBuilders } from "../builders/registry.ts";
import { graffitiInput } from "../common/inputs.ts";
import { findValidator } from "../common/validator-lookup.ts";
import { matchShards, SHARD_MATCHES } from "../shards/search.ts";
import { findGraffiti } from "../slots/filters.ts";
import { indexProcedure, rest } from "../trpc.ts";
import { addressOf } from "../validators/summaries.ts";

const LONGEST_QUERY = 256;

const match = z.object({
  kind: z.enum([
    "validator",
    "builder",
    "slot",
    "epoch",
    "block",
    "execution_block",
    "blob",
    "address",
    "deposit",
    "graffiti",
    ...SHARD_MATCHES,
  ]),
  id: z
    .string()
    .describe("What its route takes. For an execution block or a blob, the root of the block; for a deposit, its key."),
});
export type Match = z.infer<typeof match>;
type Kind = Match["kind"];

/** A word before the query narrows it, as in "epoch 5". */
const KINDS_OF_WORD = new Map<string, Kind[]>([
  ["validator", ["validator", "deposit"]],
  ["builder", ["builder"]],
  ["slot", ["slot"]],
  ["epoch", ["epoch"]],
  ["block", ["block", "execution_block"]],
  ["blob", ["blob"]],
  ["address", ["address"]],
  ["graffiti", ["graffiti"]],
]);

const VISIBLE = { status: { not: "pending" } } as const;
/** Canonical before orphaned, as two branches can carry the same payload. */
const CANONICAL_FIRST = { block: { status: "asc" } } as const;

const ofBlock = (kind: Kind, root: Bytes | undefined): Match[] => (root ? [{ kind, id: toHex(root) }] : []);

async function matchValidator(view: IndexView, id: ValidatorId): Promise<Match[]> {
  const validator = await findValidator(view, id);
  if (validator) return [{ kind: "validator", id: String(validator.index) }];
  const [builder] = "pubkey" in id ? await readBuilders(view, id) : [];
  if (builder) return [{ kind: "builder", id: String(builder.index) }];
  const deposit = "pubkey" in id && (await view.db.deposit.findFirst({ where: { ...id, block: VISIBLE } }));
  return deposit ? [{ kind: "deposit", id: toHex(deposit.pubkey) }] : [];
}

async function matchPayload(
  { db }: IndexView,
  where: { blockNumber: string } | { blockHash: Bytes },
): Promise<Match[]> {
  // Not findFirst, whose limit would tempt the planner to go through the blocks by status.
  const payloads = await db.executionPayload.findMany({
    where: { ...where, block: VISIBLE },
    // A Gloas payload that was not built on leaves its number to a later one.
    orderBy: [CANONICAL_FIRST, { block: { slot: "desc" } }],
  });
  // From Gloas on a hash may be known from a bid alone.
  const bids =
    "blockHash" in where && payloads.length === 0
      ? await db.bid.findMany({ where: { ...where, block: VISIBLE }, orderBy: CANONICAL_FIRST })
      : [];
  return ofBlock("execution_block", (payloads[0] ?? bids[0])?.blockRoot);
}

async function matchBlob(view: IndexView, versionedHash: Bytes): Promise<Match[]> {
  const [inclusion] = await findInclusions(view, versionedHash);
  return inclusion ? [{ kind: "blob", id: inclusion.block_root }] : [];
}

async function matchNumber(view: IndexView, number: number, digits: string): Promise<Match[]> {
  const matches = await matchValidator(view, { index: number });
  const id = String(number);
  if (covers(view.coverage.blocks, number)) matches.push({ kind: "slot", id });
  if (number <= view.head.slot && (await findEpoch(view, number))) matches.push({ kind: "epoch", id });
  return [...matches, ...(await matchPayload(view, { blockNumber: digits }))];
}

async function matchAddress(view: IndexView, address: Bytes | null): Promise<Match[]> {
  const holds = address && (await findByAddress(view, address, 0, 1)).length > 0;
  return holds ? [{ kind: "address", id: toHex(address) }] : [];
}

async function matchRoot(view: IndexView, root: Bytes): Promise<Match[]> {
  const { db } = view;
  const block = await db.block.findFirst({ where: { OR: [{ root }, { stateRoot: root }], ...VISIBLE } });
  if (block) return ofBlock("block", block.root);
  const credentials = root.subarray(1, 12).every((byte) => byte === 0) ? addressOf(root) : null;
  return [
    ...(await matchPayload(view, { blockHash: root })),
    ...(await matchBlob(view, root)),
    ...(await matchAddress(view, parseLooseHex(credentials ?? "", 20))),
  ];
}

async function matchIdentifier(view: IndexView, query: string): Promise<Match[]> {
  // Pages show numbers with separators, and people paste them.
  const digits = query.replace(/^#|[,_\s]/g, "");
  const number = parseUint64(digits);
  if (number !== null) return matchNumber(view, number, digits);
  const root = parseLooseHex(query, 32);
  if (root) return matchRoot(view, root);
  const pubkey = parseLooseHex(query, 48);
  if (!pubkey) return matchAddress(view, parseLooseHex(query, 20));
  // A KZG commitment has the length of a key.
  return [...(await matchValidator(view, { pubkey })), ...(await matchBlob(view, versionedHashOf(pubkey)))];
}

/** Text too short for the trigram index is sought in recent blocks only. The list of slots can search further back. */
async function matchGraffiti(view: IndexView, graffiti: string): Promise<Match[]> {
  if (!graffitiInput.safeParse(graffiti).success) return [];
  const { slots, resumeAt } = await findGraffiti(view, { graffiti }, view.head.slot, 1);
  return slots.length > 0 || resumeAt !== null ? [{ kind: "graffiti", id: graffiti }] : [];
}

async function findMatches(view: IndexView, query: string): Promise<Match[]> {
  const [, word = "", subject = ""] = /^([a-z]+)[:\s]+(.+)$/i.exec(query) ?? [];
  const kinds = KINDS_OF_WORD.get(word.toLowerCase());
  if (kinds?.includes("graffiti")) return matchGraffiti(view, subject);
  const index = kinds?.includes("builder") ? parseUint64(subject) : null;
  if (index !== null && index <= MAX_STORED_INTEGER) {
    return (await readBuilders(view, { from: index, to: index })).map(() => ({ kind: "builder", id: String(index) }));
  }
  const named = await matchIdentifier(view, kinds ? subject : query);
  const matches = named.filter(({ kind }) => kinds?.includes(kind) ?? true);
  matches.push(...(await matchShards(view.db, query)));
  return matches.length > 0 ? matches : matchGraffiti(view, query);
}

export const searchProcedure = indexProcedure
  .meta({ ...rest("/v1/search", "What a number, a root, a hash, a key, an address or a graffiti names"), cost: 3 })
  .input(
    z.object({
      q: z
        .string({ error: "expected text to look for" })
        .max(LONGEST_QUERY, `expected at most ${LONGEST_QUERY} characters`),
    }),
  )
  .output(z.object({ data: z.array(match) }))
  .query(async ({ ctx, input }) => ({ data: await findMatches(ctx.view, input.q.trim()) }));
