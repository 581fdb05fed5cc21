import { z } from "zod";
import { type Bytes, toHex } from "../../../../../core/bytes.ts";
import { BlobRules, blobBaseFee, GAS_PER_BLOB } from "../../../../../core/chain/blobs.ts";
import type { Epoch } from "../../../../../core/chain/units.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { isoTime } from "../../../format/dates.ts";
import { bigInteger, hex, integer, time } from "../common/outputs.ts";

const fee = z.object({
  base_fee_per_blob_gas: bigInteger.nullable().describe("In wei. Null past 2^256, as no valid payload is."),
  burnt: bigInteger.nullable().describe("In wei: the base fee for all the blob gas used."),
  update_fraction: bigInteger,
  assumed: z
    .boolean()
    .describe("True off the public networks: the fraction is the one that they use with this limit, and may differ."),
});

const availability = z.object({
  verified: z.enum(["blobs", "columns"]).nullable().describe("What this node fetched and checked the KZG proofs of."),
  indices: z.array(integer).describe("Which of them."),
  why_not: z
    .enum(["no_blobs", "no_payload", "expired", "demo", "not_fetched"])
    .nullable()
    .describe("`expired`: peers no longer had to keep them. `not_fetched`: they are only fetched from libp2p peers."),
});
export type BlobAvailability = z.infer<typeof availability>;

export const blockBlobs = z.object({
  limit: integer.describe("The most blobs that a block could have then."),
  blobs: z.array(z.object({ position: integer, commitment: hex, versioned_hash: hex })),
  gas: z
    .object({ used: bigInteger, limit: bigInteger, excess: bigInteger })
    .nullable()
    .describe("Null without a payload, as when a builder withheld it."),
  fee: fee.nullable().describe("Null without a payload, or under a limit whose update fraction is not known."),
  availability,
});
export type BlockBlobs = z.infer<typeof blockBlobs>;

export const blobInclusion = z.object({
  slot: integer,
  time,
  block_root: hex,
  canonical: z.boolean(),
  position: integer,
  commitment: hex,
});

/** The same blob can be sent again and again, as the empty one is. */
export const MOST_INCLUSIONS = 100;

function describeFee(rules: BlobRules, epoch: Epoch, gas: NonNullable<BlockBlobs["gas"]>): BlockBlobs["fee"] {
  const pricing = rules.pricingAt(epoch);
  if (!pricing) return null;
  const baseFee = blobBaseFee(pricing, BigInt(gas.excess));
  return {
    base_fee_per_blob_gas: baseFee?.toString() ?? null,
    burnt: baseFee === null ? null : String(baseFee * BigInt(gas.used)),
    update_fraction: String(pricing.updateFraction),
    assumed: pricing.assumed,
  };
}

function unchecked(why_not: BlobAvailability["why_not"]): BlobAvailability {
  return { verified: null, indices: [], why_not };
}

async function readAvailability(view: IndexView, rules: BlobRules, { root, slot }: Row.Block, hasPayload: boolean) {
  const { db, spec, chain } = view;
  const epoch = spec.epochOf(slot);
  const check = await db.dataCheck.findUnique({ where: { root } });
  if (check) {
    const verified = rules.hasColumnsAt(epoch) ? "columns" : "blobs";
    return { verified, indices: check.indices, why_not: null } satisfies BlobAvailability;
  }
  if (!hasPayload) return unchecked("no_payload");
  if (chain.demo) return unchecked("demo");
  const arrival = await db.blockArrival.findUnique({ where: { root } });
  const age = arrival ? spec.epochOf(spec.slotAt(arrival.seenAt.getTime() / 1000)) - epoch : 0;
  return unchecked(age > rules.retentionAt(epoch) ? "expired" : "not_fetched");
}

/** Null before Deneb. */
export async function readBlockBlobs(view: IndexView, block: Row.Block): Promise<BlockBlobs | null> {
  const { db, spec, chain } = view;
  const [rules, epoch] = [new BlobRules(chain), spec.epochOf(block.slot)];
  const limit = rules.limitAt(epoch);
  if (limit === null) return null;

  const where = { blockRoot: block.root };
  const rows = await db.blobCommitment.findMany({ where, orderBy: { position: "asc" } });
  const { blobGasUsed, excessBlobGas } = (await db.executionPayload.findUnique({ where })) ?? {};
  const gas =
    blobGasUsed && excessBlobGas
      ? { used: blobGasUsed.toFixed(), limit: String(BigInt(limit) * GAS_PER_BLOB), excess: excessBlobGas.toFixed() }
      : null;
  return {
    limit,
    blobs: rows.map(({ position, commitment, versionedHash }) => ({
      position,
      commitment: toHex(commitment),
      versioned_hash: toHex(versionedHash),
    })),
    gas,
    fee: gas && describeFee(rules, epoch, gas),
    availability: rows.length === 0 ? unchecked("no_blobs") : await readAvailability(view, rules, block, gas !== null),
  };
}

/** Canonical before orphaned, and then newest first. It gives one more than `MOST_INCLUSIONS` if there are more. */
export async function findInclusions({ db, spec }: IndexView, versionedHash: Bytes) {
  type Found = Pick<Row.Block, "root" | "slot" | "status"> & Pick<Row.BlobCommitment, "position" | "commitment">;
  // The inner limit bounds the work, and keeps the planner from going through the blocks in order.
  const rows = await db.$queryRaw<Found[]>`
    SELECT * FROM (
      SELECT root, slot, status, position, commitment FROM blob_commitments,
        LATERAL (SELECT root, slot, status FROM blocks WHERE root = block_root AND status <> 'pending' LIMIT 1) block
      WHERE versioned_hash = ${versionedHash} LIMIT ${MOST_INCLUSIONS + 1}
    ) found ORDER BY status, slot DESC, position`;
  return rows.map(({ root, slot, status, position, commitment }) => ({
    slot,
    time: isoTime(spec.timeOf(slot)),
    block_root: toHex(root),
    canonical: status === "canonical",
    position,
    commitment: toHex(commitment),
  }));
}
