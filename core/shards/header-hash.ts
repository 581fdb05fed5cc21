import { RLP } from "@ethereumjs/rlp";
import type { Bytes } from "../bytes.ts";
import { keccak, word } from "./evm.ts";

/** A header of the dialects that have notaries. */
export interface ProposedHeader {
  shard: number;
  period: number;
  bodyRoot: Uint8Array;
  proposer: Uint8Array;
}

export function pyEvmHeaderHash({ shard, bodyRoot, period, proposer }: ProposedHeader): Bytes {
  return keccak(word(shard), bodyRoot, word(period), word(proposer));
}

/** No log has the signature. Without it, this is the hash that the proposer signs. */
export function prysmHeaderHash(header: ProposedHeader, signature: Uint8Array = new Uint8Array()): Bytes {
  return keccak(RLP.encode([header.shard, header.bodyRoot, header.period, header.proposer, signature]));
}
