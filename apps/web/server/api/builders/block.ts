import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import type { Row } from "../../../../../core/db/client.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { doesNotExist, NotIndexedError } from "../../http/errors.ts";
import { hex, integer } from "../common/outputs.ts";
import { bid, readBids } from "./bids.ts";
import { builderRequest, builderWithdrawal, describeRequest, describeWithdrawal } from "./operations.ts";

const payloadAttestation = z.object({
  seats: hex.describe("Bit i, least significant first, is seat i of the payload timeliness committee."),
  seat_count: integer,
  payload_present: z.boolean(),
  blob_data_available: z.boolean(),
});
export type PayloadAttestation = z.infer<typeof payloadAttestation>;

export const gloasBlock = z.object({
  bid,
  committee_size: integer,
  payload_votes: z
    .array(payloadAttestation)
    .nullable()
    .describe(
      "On this block's payload. Null unless the very next slot has a canonical child, as only that can carry them.",
    ),
  payload_attestations: z.array(payloadAttestation).describe("Those that this block carries, on its parent's payload."),
  builder_requests: z.array(builderRequest).describe("Those of its parent's payload, which this block applies."),
  builder_withdrawals: z.array(builderWithdrawal).nullable().describe("Null where no state was replayed over it."),
});
export type GloasBlock = z.infer<typeof gloasBlock>;

const committeeSize = z.object({ PTC_SIZE: z.coerce.number() });

export async function readGloasBlock(view: IndexView, block: Row.Block): Promise<GloasBlock> {
  const { db, spec, chain } = view;
  const { root, slot } = block;
  if (spec.epochOf(slot) < spec.forkEpoch("gloas")) throw doesNotExist("A block from before Gloas has no bid");
  const found = (await readBids(view, [root])).get(toHex(root));
  if (!found) throw new NotIndexedError(`The body of the block at slot ${slot}`);

  const where = { blockRoot: root };
  const child = await db.block.findFirst({
    where: { slot: slot + 1, parentRoot: root, status: "canonical", signature: { not: null } },
    select: { root: true },
  });
  const withdrawals = await db.builderWithdrawal.findMany({ where, orderBy: { index: "asc" } });
  return {
    bid: found,
    committee_size: committeeSize.parse(chain.spec).PTC_SIZE,
    payload_votes: child && (await readAttestations(view, child)),
    payload_attestations: await readAttestations(view, block),
    builder_requests: (await db.builderRequest.findMany({ where, orderBy: { position: "asc" } })).map(describeRequest),
    builder_withdrawals: block.attestationsReward === null ? null : withdrawals.map(describeWithdrawal),
  };
}

async function readAttestations({ db }: IndexView, { root }: Pick<Row.Block, "root">): Promise<PayloadAttestation[]> {
  const rows = await db.payloadAttestation.findMany({ where: { blockRoot: root }, orderBy: { position: "asc" } });
  return rows.map((row) => ({
    seats: toHex(row.seats),
    seat_count: row.seatCount,
    payload_present: row.payloadPresent,
    blob_data_available: row.blobDataAvailable,
  }));
}
