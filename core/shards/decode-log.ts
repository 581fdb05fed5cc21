import { type Bytes, fromHex } from "../bytes.ts";
import type { Row } from "../db/client.ts";
import { decodeFlatHeader, decodeRlpHeader, type ScoredHeader } from "./collation-added.ts";
import { type EventName, TOPICS } from "./events.ts";
import { prysmHeaderHash, pyEvmHeaderHash } from "./header-hash.ts";
import type { ManagerLog } from "./jobs.ts";
import { LogReader, MalformedLog } from "./log-reader.ts";
import type { ManagerRules } from "./manager.ts";

/** What a header and a vote for it both say. */
interface Subject {
  shard: number;
  period: number;
  bodyRoot: Bytes;
}

interface NotarizedHeader extends Subject {
  dialect: "vyper" | "prysm";
  proposer: Bytes | null;
  hash: Bytes | null;
}

export type CollationHeader = NotarizedHeader | ScoredHeader;

export interface NotaryVote extends Subject {
  notary: Bytes;
}

export type ManagerEvent =
  | { is: "header"; header: CollationHeader }
  | { is: "vote"; vote: NotaryVote }
  | { is: "registry"; entry: Pick<Row.NotaryEvent, "notary" | "change" | "poolIndex"> }
  | { is: "malformed"; reason: string };

type Decoder = (reader: LogReader) => ManagerEvent;

function subject(reader: LogReader, { period, root }: Record<"period" | "root", Bytes>): Subject {
  return { shard: reader.shard(reader.indexed()), period: reader.period(period), bodyRoot: root };
}

function vote(reader: LogReader, words: Record<"period" | "root" | "notary", Bytes>): ManagerEvent {
  return { is: "vote", vote: { ...subject(reader, words), notary: reader.address("notary", words.notary) } };
}

/** Vyper indexes the notary, and Prysm has it first in the data. A deregistration adds its period. */
function registry(dialect: NotarizedHeader["dialect"], change: Row.NotaryEvent["change"]): Decoder {
  const stamp = change === "deregistered" ? (["period"] as const) : [];
  return (reader) => {
    if (dialect === "prysm") reader.expectTopics(1);
    const { notary, index, period } =
      dialect === "prysm"
        ? reader.words("notary", "index", ...stamp)
        : { notary: reader.indexed(), ...reader.words("index", ...stamp) };
    if (stamp.length > 0) reader.period(period);
    const entry = { change, notary: reader.address("notary", notary), poolIndex: reader.integer("pool index", index) };
    return { is: "registry", entry };
  };
}

const DECODERS: Record<EventName, Decoder> = {
  CollationAddedRlp: (reader) => ({ is: "header", header: decodeRlpHeader(reader) }),
  CollationAddedFlat: (reader) => ({ is: "header", header: decodeFlatHeader(reader) }),

  RegisterNotary: registry("vyper", "registered"),
  DeregisterNotary: registry("vyper", "deregistered"),
  ReleaseNotary: registry("vyper", "released"),
  AddHeader(reader) {
    const logged = subject(reader, reader.words("period", "root"));
    const proposer = reader.log.proposer ? fromHex(reader.log.proposer) : null;
    const hash = proposer && pyEvmHeaderHash({ ...logged, proposer });
    return { is: "header", header: { ...logged, dialect: "vyper", proposer, hash } };
  },
  SubmitVote: (reader) => vote(reader, reader.words("period", "root", "notary")),

  NotaryRegistered: registry("prysm", "registered"),
  NotaryDeregistered: registry("prysm", "deregistered"),
  NotaryReleased: registry("prysm", "released"),
  AttesterRegistered: registry("prysm", "registered"),
  AttesterDeregistered: registry("prysm", "deregistered"),
  AttesterReleased: registry("prysm", "released"),
  HeaderAdded(reader) {
    const words = reader.words("root", "period", "proposer");
    const logged = { ...subject(reader, words), proposer: reader.address("proposer", words.proposer) };
    return { is: "header", header: { ...logged, dialect: "prysm", hash: prysmHeaderHash(logged) } };
  },
  VoteSubmitted: (reader) => vote(reader, reader.words("root", "period", "notary")),
};

const BY_TOPIC = new Map(Object.entries(DECODERS).map(([name, decode]) => [TOPICS[name as EventName], decode]));

/** The first topic tells the dialect. Whether the event fits those before it is for the caller to see. */
export function decodeLog(log: ManagerLog, rules: ManagerRules): ManagerEvent {
  const decode = BY_TOPIC.get(log.topics[0] ?? "");
  if (!decode) return { is: "malformed", reason: "it is no event of the four dialects" };
  try {
    return decode(new LogReader(log, rules));
  } catch (error) {
    if (error instanceof MalformedLog) return { is: "malformed", reason: error.message };
    throw error;
  }
}
