import type { ContainerType, Type } from "@chainsafe/ssz";
import type { ChainForkConfig } from "@lodestar/config";
import { ForkSeq } from "@lodestar/params";
import { asBuffer } from "../../core/bytes.ts";
import { type BlockInput, decodeBlockSsz, slotOfBlockSsz } from "../encoding/block.ts";

/** It would take a gas limit of 688 million to fill this. */
const MAX_TRANSACTIONS = 32_768;
const TRANSACTIONS_PATH = ["message", "body", "executionPayload", "transactions"];
const OFFSET_BYTES = 4;

type Container = ContainerType<Record<string, Type<unknown>>>;

/** A million empty transactions fit in a small message, and take seconds to hash, so they are counted first. */
export function decodePeerBlock(config: ChainForkConfig, ssz: Uint8Array): BlockInput {
  const slot = slotOfBlockSsz(ssz);
  const fork = config.getForkSeq(slot);
  if (fork < ForkSeq.bellatrix || fork > ForkSeq.fulu) return decodeBlockSsz(config, ssz);
  let [type, bytes] = [config.getForkTypes(slot).SignedBeaconBlock as unknown as Container, asBuffer(ssz)];
  for (const field of TRANSACTIONS_PATH) {
    const ranges = type.getFieldRanges(new DataView(bytes.buffer, bytes.byteOffset, bytes.length), 0, bytes.length);
    const { start, end } = ranges[Object.keys(type.fields).indexOf(field)] ?? {};
    [type, bytes] = [type.fields[field] as Container, bytes.subarray(start, end)];
  }
  // A list of lists opens with the offsets of its items.
  if (bytes.length >= OFFSET_BYTES && bytes.readUInt32LE() / OFFSET_BYTES > MAX_TRANSACTIONS) {
    throw new Error(`the block has more than ${MAX_TRANSACTIONS} transactions`);
  }
  return decodeBlockSsz(config, ssz);
}
