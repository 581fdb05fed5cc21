import { z } from "zod";
import { bigint, bytes, count } from "./codecs.ts";

/**
 * The Gloas fields of jobs. They are plain objects and not SSZ, so that only the node depends on Lodestar's Gloas
 * containers. prisma/schema/gloas.prisma explains the fields.
 */

/** The contents of a Gloas block that do not fit Fulu's block container. */
export const gloasBlock = z.object({
  sizeBytes: count,
  bid: z.object({
    builder: count.nullable(),
    blockHash: bytes,
    parentHash: bytes,
    feeRecipient: bytes,
    gasLimit: bigint,
    value: bigint,
    executionPayment: bigint,
    blobCount: count,
  }),
  payloadAttestations: z.array(
    z.object({ seats: bytes, seatCount: count, payloadPresent: z.boolean(), blobDataAvailable: z.boolean() }),
  ),
  builderRequests: z.array(
    z.object({ kind: z.enum(["deposit", "exit"]), pubkey: bytes, address: bytes, amount: bigint.nullable() }),
  ),
});

/** What a block or an epoch transition did to builders. For a starting state, every builder counts as changed. */
export const builderChanges = z.object({
  changed: z.array(
    z.object({
      builder: count,
      pubkey: bytes,
      address: bytes,
      balance: bigint,
      depositEpoch: count,
      withdrawableEpoch: count.nullable(),
    }),
  ),
  decided: z.array(
    z.object({
      bidSlot: count,
      outcome: z.enum(["built_on", "quorum", "no_quorum", "proposer_slashed"]),
      ahead: count.nullable(),
    }),
  ),
});

const withdrawal = z.object({ index: count, address: bytes, amount: bigint });

/** What only a state can tell about a Gloas block. */
export const gloasFacts = builderChanges.extend({
  withdrawals: z.array(withdrawal.extend({ validator: count })),
  builderWithdrawals: z.array(withdrawal.extend({ builder: count, kind: z.enum(["payment", "sweep"]) })),
  /** For each of the block's builder requests, whether it took effect. */
  accepted: z.array(z.boolean()),
});

/** The figures that the index keeps of a payload of any fork. */
export const payloadFigures = z.object({
  blockNumber: count,
  blockHash: bytes,
  parentHash: bytes,
  feeRecipient: bytes,
  extraData: bytes,
  gasLimit: count,
  gasUsed: count,
  baseFeePerGas: bigint,
  blobGasUsed: bigint.nullable(),
  excessBlobGas: bigint.nullable(),
  transactionCount: count,
  withdrawalCount: count.nullable(),
  blobCount: count.nullable(),
});

export type GloasBlock = z.output<typeof gloasBlock>;
export type BuilderChanges = z.output<typeof builderChanges>;
export type GloasFacts = z.output<typeof gloasFacts>;
export type PayloadFigures = z.output<typeof payloadFigures>;
