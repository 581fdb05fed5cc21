import { RLP } from "@ethereumjs/rlp";
import { type Hex, toHex } from "../../../core/bytes.ts";
import type { Row } from "../../../core/db/client.ts";
import { TOPICS } from "../../../core/shards/events.ts";
import { keccak, word } from "../../../core/shards/evm.ts";

/** Writes logs as the 2018 contracts did. */

export interface Emitted {
  topics: Hex[];
  data: Hex;
}

export type Notarized = "vyper" | "prysm";
type Value = Parameters<typeof word>[0];

export function emit(topic: Hex, indexed: Value[], words: Value[]): Emitted {
  return { topics: [topic, ...indexed.map(word).map(toHex)], data: toHex(Buffer.concat(words.map(word))) };
}

interface Subject {
  shard: number;
  period: number;
  root: Uint8Array;
}

export function emitHeader(dialect: Notarized, { shard, period, root }: Subject, proposer: Uint8Array): Emitted {
  return dialect === "vyper"
    ? emit(TOPICS.AddHeader, [shard], [period, root])
    : emit(TOPICS.HeaderAdded, [shard], [root, period, proposer]);
}

export function emitVote(dialect: Notarized, { shard, period, root }: Subject, notary: Uint8Array): Emitted {
  return dialect === "vyper"
    ? emit(TOPICS.SubmitVote, [shard], [period, root, notary])
    : emit(TOPICS.VoteSubmitted, [shard], [root, period, notary]);
}

const REGISTRY_TOPICS = {
  registered: { vyper: TOPICS.RegisterNotary, prysm: TOPICS.NotaryRegistered },
  deregistered: { vyper: TOPICS.DeregisterNotary, prysm: TOPICS.NotaryDeregistered },
  released: { vyper: TOPICS.ReleaseNotary, prysm: TOPICS.NotaryReleased },
};

export function emitRegistry(
  dialect: Notarized,
  change: Row.NotaryEvent["change"],
  { notary, index, period }: { notary: Uint8Array; index: number; period: number },
): Emitted {
  const [topic, words] = [REGISTRY_TOPICS[change][dialect], change === "deregistered" ? [index, period] : [index]];
  return dialect === "vyper" ? emit(topic, [notary], words) : emit(topic, [], [notary, ...words]);
}

interface Candidate extends Subject {
  parentHash: Uint8Array;
  score: number;
  isNewHead: boolean;
  coinbase: Uint8Array;
}

/** A CollationAdded log, and its header's hash. Fields that the index only displays are derived from the root. */
export function emitCandidate(dialect: "vmc_rlp" | "vmc_flat", candidate: Candidate): Emitted & { hash: Uint8Array } {
  const { shard, period, root, parentHash, score, isNewHead, coinbase } = candidate;
  const filler = (salt: number) => keccak(root, word(salt));
  const fields = [period, filler(0), parentHash, root, coinbase, filler(1), filler(2), score];
  const verdict = [Number(isNewHead), score];
  if (dialect === "vmc_flat") {
    const hash = keccak(word(shard), ...fields.map(word));
    return { ...emit(TOPICS.CollationAddedFlat, [shard], [...fields, ...verdict]), hash };
  }
  const rlp = RLP.encode([shard, ...fields, Buffer.concat([word(27), filler(3), filler(4)])]);
  const data = toHex(Buffer.concat([rlp, ...verdict.map(word)]));
  return { ...emit(TOPICS.CollationAddedRlp, [shard], []), data, hash: keccak(rlp) };
}

/** The Vyper contract's draw: which entry of the pool holds a seat. `seed` is the hash of the block before the period. */
export function drawSeat(seed: Uint8Array, shard: number, seat: number, sampleSize: number): number {
  return Number(BigInt(toHex(keccak(seed, word(shard), word(seat)))) % BigInt(sampleSize));
}
