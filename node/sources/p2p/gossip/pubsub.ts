import { createHash, hash } from "node:crypto";
import { type GossipsubOpts, type Message, StrictNoSign } from "@libp2p/gossipsub";
import type { BeaconConfig } from "@lodestar/config";
import { ForkSeq, SLOTS_PER_EPOCH } from "@lodestar/params";
import { ssz } from "@lodestar/types";
import { required } from "../../../../core/errors.ts";
import { declaredLength, decompressUnchecked } from "../../../encoding/snappy.ts";
import { MIB } from "../../../input-file.ts";
import { maxCompressedLength } from "../req-resp/ssz-snappy.ts";
import type { Topic } from "./topics.ts";

type Payload = Pick<Message, "data">;

/**
 * Limits for one gossipsub RPC, which is dropped if it exceeds any. A peer on every subnet of two forks has some 420
 * topics.
 */
const RPC_LIMITS = {
  maxSubscriptions: 1024,
  maxMessages: 1024,
  maxControlMessages: 512,
  // These are the protocol's own limits, which other clients go up to.
  maxIhaveMessageIDs: 5000,
  maxIwantMessageIDs: 5000,
  maxIdontwantMessageIDs: 512,
  maxPeerInfos: 16,
};

/** Cached, as both the message id and the validator need the decompressed message. */
const unpacked = new WeakMap<Payload, Uint8Array | null>();

/** Null if it is not valid snappy, or is larger than its topic allows. */
export function unpack(message: Payload, { maxBytes }: Pick<Topic, "maxBytes">): Uint8Array | null {
  if (!unpacked.has(message)) {
    const { data } = message;
    const fits = data.length <= maxCompressedLength(maxBytes) && declaredLength(data) <= maxBytes;
    try {
      unpacked.set(message, fits ? decompressUnchecked(data) : null);
    } catch {
      unpacked.set(message, null);
    }
  }
  return unpacked.get(message) ?? null;
}

export function messageId(config: BeaconConfig, topic: Topic, message: Payload): Uint8Array {
  const content = unpack(message, topic);
  const id = createHash("sha256").update(
    content ? config.MESSAGE_DOMAIN_VALID_SNAPPY : config.MESSAGE_DOMAIN_INVALID_SNAPPY,
  );
  if (topic.fork >= ForkSeq.altair) id.update(ssz.UintNum64.serialize(topic.name.length)).update(topic.name);
  return id
    .update(content ?? message.data)
    .digest()
    .subarray(0, 20);
}

/** The spec's parameters. It leaves scoring open, and ours is done outside gossipsub, by the reputation of peers. */
export function gossipOptions(config: BeaconConfig, topics: ReadonlyMap<string, Topic>): Partial<GossipsubOpts> {
  const maxMessageBytes = Math.max(maxCompressedLength(config.MAX_PAYLOAD_SIZE) + 1024, MIB);
  return {
    globalSignaturePolicy: StrictNoSign,
    fallbackToFloodsub: false,
    D: 8,
    Dlo: 6,
    Dhi: 12,
    Dlazy: 6,
    heartbeatInterval: 700,
    fanoutTTL: 60_000,
    mcacheLength: 6,
    mcacheGossip: 3,
    seenTTL: config.SLOT_DURATION_MS * SLOTS_PER_EPOCH * 2,
    maxInboundDataLength: maxMessageBytes,
    maxOutboundBufferSize: 2 * maxMessageBytes,
    decodeRpcLimits: RPC_LIMITS,
    allowedTopics: [...topics.keys()],
    msgIdFn: (message) => messageId(config, required(topics.get(message.topic), "the topic"), message),
    // Most messages come several times over, and this spares unpacking the repeats.
    fastMsgIdFn: ({ topic, data }) => topic + hash("sha256", data ?? "", "base64"),
    gossipsubIWantFollowupMs: config.SLOT_DURATION_MS,
    // The library's default scoring graylists a peer after a few unanswered IWANT requests.
    scoreParams: { behaviourPenaltyThreshold: 6, behaviourPenaltyDecay: 0.99 },
    scoreThresholds: { gossipThreshold: -4000, publishThreshold: -8000, graylistThreshold: -16_000 },
    tagMeshPeers: false,
  };
}
