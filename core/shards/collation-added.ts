import type { Bytes } from "../bytes.ts";
import { keccak } from "./evm.ts";
import { type LogReader, MalformedLog, WORD_BYTES } from "./log-reader.ts";
import { decodeRecord, isRlpInteger, toBigInt } from "./rlp.ts";

/** A header of the validator manager contract, where the longest chain wins and nobody votes. */
export interface ScoredHeader {
  dialect: "vmc_rlp" | "vmc_flat";
  shard: number;
  period: number;
  bodyRoot: Bytes;
  proposer: Bytes;
  hash: Bytes;
  score: number;
  isNewHead: boolean;
  parentHash: Bytes;
  periodStartHash: Bytes;
  stateRoot: Bytes;
  receiptRoot: Bytes;
  signature: Bytes | null;
}

const FIELDS = [
  "period",
  "periodStartHash",
  "parentHash",
  "transactionRoot",
  "coinbase",
  "stateRoot",
  "receiptRoot",
  "number",
] as const;
type Fields = Record<(typeof FIELDS)[number] | "isNewHead" | "score", Uint8Array>;

const MAX_HEADER_BYTES = 4096;
const SIGNATURE_BYTES = 3 * WORD_BYTES;

/** The data is not ABI-encoded: it is the header's RLP, and then two words. */
export function decodeRlpHeader(reader: LogReader): ScoredHeader {
  const { data } = reader;
  const rlp = data.subarray(0, -2 * WORD_BYTES);
  if (rlp.length > MAX_HEADER_BYTES) throw new MalformedLog(`its header is over ${MAX_HEADER_BYTES} bytes`);
  const header = decodeRecord(rlp, ["shard", ...FIELDS, "signature"]);
  if (!header || ![header.shard, header.period, header.number].every(isRlpInteger)) {
    throw new MalformedLog("its header is not an RLP list of the ten fields");
  }
  if (toBigInt(header.shard) !== toBigInt(reader.indexed())) {
    throw new MalformedLog("its header and its topic name different shards");
  }
  const [isNewHead, score] = [data.subarray(rlp.length, -WORD_BYTES), data.subarray(-WORD_BYTES)];
  return {
    ...readFields(reader, { ...header, isNewHead, score }),
    dialect: "vmc_rlp",
    proposer: reader.sized("coinbase", header.coinbase, 20),
    hash: keccak(rlp),
    signature: reader.sized("signature", header.signature, SIGNATURE_BYTES),
  };
}

export function decodeFlatHeader(reader: LogReader): ScoredHeader {
  const words = reader.words(...FIELDS, "isNewHead", "score");
  return {
    ...readFields(reader, words),
    dialect: "vmc_flat",
    proposer: reader.address("coinbase", words.coinbase),
    hash: keccak(reader.indexed(), reader.data.subarray(0, FIELDS.length * WORD_BYTES)),
    signature: null,
  };
}

function readFields(reader: LogReader, fields: Fields) {
  const score = reader.integer("score", fields.score, 1);
  if (reader.integer("number", fields.number) !== score) throw new MalformedLog("its number and its score differ");
  return {
    shard: reader.shard(reader.indexed()),
    period: reader.period(fields.period),
    score,
    isNewHead: reader.integer("new-head flag", fields.isNewHead, 0, 1) === 1,
    bodyRoot: reader.sized("transaction root", fields.transactionRoot, WORD_BYTES),
    parentHash: reader.sized("parent hash", fields.parentHash, WORD_BYTES),
    periodStartHash: reader.sized("period start hash", fields.periodStartHash, WORD_BYTES),
    stateRoot: reader.sized("state root", fields.stateRoot, WORD_BYTES),
    receiptRoot: reader.sized("receipt root", fields.receiptRoot, WORD_BYTES),
  };
}
