import { type Message, TopicValidatorResult } from "@libp2p/gossipsub";
import type { BeaconConfig } from "@lodestar/config";
import { describeError } from "../../../../core/errors.ts";
import type { Logger } from "../../../../core/log.ts";
import type { WallClock } from "../../wall-clock.ts";
import type { LocalNode } from "../local-node.ts";
import { metrics } from "../metrics.ts";
import type { Peer } from "../peers/peer.ts";
import type { PeerSet } from "../peers/peer-set.ts";
import type { Host } from "../transport/host.ts";
import { unpack } from "./pubsub.ts";
import { isWanted, type Topic, type TopicKind } from "./topics.ts";
import { Ignore, Reject, type Validator } from "./verdict.ts";

export interface RouterDependencies {
  config: BeaconConfig;
  clock: WallClock;
  local: LocalNode;
  host: Host;
  peers: PeerSet;
  topics: ReadonlyMap<string, Topic>;
  validators: Record<TopicKind, Validator>;
  log: Logger;
}

/** How many messages may wait for their verdict. More are dropped. One peer gets half the room at most. */
const QUEUE_LIMITS: Record<TopicKind, number> = {
  beacon_block: 16,
  beacon_aggregate_and_proof: 2048,
  beacon_attestation: 4096,
  voluntary_exit: 64,
  proposer_slashing: 16,
  attester_slashing: 16,
  bls_to_execution_change: 64,
  blob_sidecar: 64,
  data_column_sidecar: 512,
  execution_payload: 16,
  payload_attestation_message: 1024,
  execution_payload_bid: 128,
  proposer_preferences: 128,
};

/** A quota for ignored messages, as gossipsub caches each message for minutes. An honest peer uses a tenth of it. */
const WASTE_QUOTA = { tokens: 32_768, seconds: 12 };
const BYTES_PER_TOKEN = 2048;

function chargeWaste(peer: Peer, { length }: Uint8Array): void {
  const isOver = peer.wastedGossip.book(1 + length / BYTES_PER_TOKEN, WASTE_QUOTA) > 0;
  if (isOver) peer.penalize("moderate", "it floods us with gossip that is of no use");
}

const VERDICTS = {
  accept: TopicValidatorResult.Accept,
  ignore: TopicValidatorResult.Ignore,
  dropped: TopicValidatorResult.Ignore,
  reject: TopicValidatorResult.Reject,
};

/** Manages topic subscriptions, passes each message to its validator, and reports the result to gossipsub. */
export class GossipRouter {
  readonly #dependencies: RouterDependencies;
  readonly #joined = new Set<Topic>();
  /** How many messages are being validated, by topic kind and also by topic kind and peer. */
  readonly #waiting = new Map<string, number>();

  constructor(dependencies: RouterDependencies) {
    const { host, topics, peers } = dependencies;
    this.#dependencies = dependencies;
    // Every topic gets a validator, subscribed or not, as gossipsub accepts any message on a topic without one.
    for (const topic of topics.values()) {
      host.services.gossip.topicValidators.set(topic.name, async (peerId, message) => {
        const peer = peers.get(peerId.toString());
        const verdict = peer && this.#joined.has(topic) ? await this.#enqueue(topic, message, peer) : "ignore";
        if (peer && (verdict === "ignore" || verdict === "dropped"))
          chargeWaste(peer, unpack(message, topic) ?? message.data);
        metrics.gossip.inc({ topic: topic.kind, verdict });
        return VERDICTS[verdict];
      });
    }
  }

  leaveAll(): void {
    this.#keepTo(new Set());
  }

  updateSubscriptions(): void {
    const { config, clock, local, topics } = this.#dependencies;
    const duties = { attestationSubnets: local.attestationSubnets, sampledColumns: local.sampledColumns };
    const slot = Math.max(0, clock.slot);
    this.#keepTo(new Set(topics.values().filter((topic) => isWanted(config, topic, slot, duties))));
  }

  #keepTo(wanted: ReadonlySet<Topic>): void {
    const { host } = this.#dependencies;
    for (const topic of this.#joined.difference(wanted)) {
      this.#joined.delete(topic);
      host.services.gossip.unsubscribe(topic.name);
    }
    for (const topic of wanted.difference(this.#joined)) {
      this.#joined.add(topic);
      host.services.gossip.subscribe(topic.name);
    }
  }

  async #enqueue(topic: Topic, message: Message, from: Peer): Promise<keyof typeof VERDICTS> {
    const [all, own, limit] = [topic.kind, `${topic.kind} ${from.id}`, QUEUE_LIMITS[topic.kind]];
    if ((this.#waiting.get(all) ?? 0) >= limit || (this.#waiting.get(own) ?? 0) >= limit / 2) return "dropped";
    for (const key of [all, own]) this.#count(key, 1);
    const verdict = await this.#validate(topic, message, from);
    for (const key of [all, own]) this.#count(key, -1);
    return verdict;
  }

  async #validate(topic: Topic, message: Message, from: Peer): Promise<keyof typeof VERDICTS> {
    const { validators, log } = this.#dependencies;
    try {
      const ssz = unpack(message, topic);
      if (!ssz) throw new Reject("its snappy data is damaged, or over the topic's limit");
      await validators[topic.kind]({ topic, ssz, from, seenAt: Date.now() });
      return "accept";
    } catch (error) {
      if (error instanceof Reject) {
        from.penalize(error.penalty, `${topic.kind}: ${error.message}`);
        return "reject";
      }
      if (!(error instanceof Ignore)) log.warn(`cannot validate a ${topic.kind} message: ${describeError(error)}`);
      else if (topic.kind === "beacon_block" || topic.kind === "execution_payload")
        log.debug(`ignoring gossip on ${topic.kind}: ${error.reason}`);
      return "ignore";
    }
  }

  #count(key: string, change: number): void {
    const count = (this.#waiting.get(key) ?? 0) + change;
    if (count > 0) this.#waiting.set(key, count);
    else this.#waiting.delete(key);
  }
}
