import { BUILDER_INDEX_SELF_BUILD } from "@lodestar/params";
import { type gloas, ssz } from "@lodestar/types";
import { FlatBlock } from "../../core/chain/flat-block.ts";
import { figuresOf } from "../../core/chain/payload.ts";
import type { GloasBlock } from "../../core/queue/gloas.ts";
import type { JobOf } from "../../core/queue/jobs.ts";
import type { BlockInput } from "../encoding/block.ts";
import type { EnvelopeInput } from "../encoding/envelope.ts";

/** Converts Gloas's containers to the queue's job types, so that workers do not depend on Lodestar's Gloas types. */

/** What a block's job has in place of the block's own SSZ. Null before Gloas. */
export function gloasParts({ signed, ssz: bytes }: BlockInput): Pick<JobOf<"block">, "ssz" | "gloas"> | null {
  const { body } = signed.message;
  if (!("signedExecutionPayloadBid" in body)) return null;
  const bid = body.signedExecutionPayloadBid.message;
  const flatBody = {
    ...body,
    executionPayload: ssz.electra.ExecutionPayload.defaultValue(),
    blobKzgCommitments: bid.blobKzgCommitments,
    executionRequests: body.parentExecutionRequests,
  };
  return {
    ssz: FlatBlock.serialize({ ...signed, message: { ...signed.message, body: flatBody } }),
    gloas: {
      sizeBytes: bytes.length,
      bid: {
        builder: bid.builderIndex === BUILDER_INDEX_SELF_BUILD ? null : bid.builderIndex,
        blockHash: bid.blockHash,
        parentHash: bid.parentBlockHash,
        feeRecipient: bid.feeRecipient,
        gasLimit: bid.gasLimit,
        value: BigInt(bid.value),
        executionPayment: bid.executionPayment,
        blobCount: bid.blobKzgCommitments.length,
      },
      payloadAttestations: body.payloadAttestations.map(({ aggregationBits, data }) => ({
        seats: aggregationBits.uint8Array,
        seatCount: aggregationBits.getTrueBitIndexes().length,
        payloadPresent: data.payloadPresent,
        blobDataAvailable: data.blobDataAvailable,
      })),
      builderRequests: builderRequests(body.parentExecutionRequests),
    },
  };
}

export function envelopeJob({ root, slot, signed }: EnvelopeInput, blobCount: number): JobOf<"payload"> {
  return { type: "payload", root, slot, payload: figuresOf(signed.message.payload, blobCount) };
}

/** In the order in which they are applied. */
function builderRequests({ builderDeposits, builderExits }: gloas.ExecutionRequests): GloasBlock["builderRequests"] {
  return [
    ...builderDeposits.map(({ pubkey, withdrawalCredentials, amount }) => ({
      kind: "deposit" as const,
      pubkey,
      address: withdrawalCredentials.subarray(12),
      amount: BigInt(amount),
    })),
    ...builderExits.map(({ pubkey, sourceAddress }) => ({
      kind: "exit" as const,
      pubkey,
      address: sourceAddress,
      amount: null,
    })),
  ];
}
