import { LRUCache } from "lru-cache";
import { describeError } from "../../../../core/errors.ts";
import type { Peer } from "../peers/peer.ts";
import type { Penalty } from "../peers/reputation.ts";
import type { Topic } from "./topics.ts";

export interface Received {
  topic: Topic;
  ssz: Uint8Array;
  from: Peer;
  seenAt: number;
}

/** Resolves for ACCEPT, and throws an `Ignore` or a `Reject` otherwise. */
export type Validator = (message: Received) => Promise<void>;

/** The spec's IGNORE. It is not an Error, as most messages end this way and stack traces are costly. */
export class Ignore {
  readonly reason: string;

  constructor(reason: string) {
    this.reason = reason;
  }
}

export class Reject extends Error {
  readonly penalty: Penalty;

  constructor(reason: string, penalty: Penalty = "severe") {
    super(reason);
    this.penalty = penalty;
  }
}

export function ignoreIf(condition: boolean, reason: string): void {
  if (condition) throw new Ignore(reason);
}

export function rejectIf(condition: boolean, reason: string, penalty?: Penalty): void {
  if (condition) throw new Reject(reason, penalty);
}

/** The keys of messages of which only the first valid one is passed on. */
export class Seen {
  readonly #keys: LRUCache<string, true>;

  constructor(max: number) {
    this.#keys = new LRUCache({ max });
  }

  check(key: string): void {
    ignoreIf(this.#keys.has(key), "it is not the first of its kind");
  }

  /** Another copy may have got through while this one was being verified, so it checks again. */
  add(key: string): void {
    this.check(key);
    this.#keys.set(key, true);
  }
}

/**
 * Repeats checks that an ignored message could not have before. Gossipsub has its result, but the sender is still
 * penalised.
 */
export function penalizeIfRejected({ topic, from }: Received, check: () => void): void {
  try {
    check();
  } catch (error) {
    if (error instanceof Reject) from.penalize(error.penalty, `${topic.kind}: ${error.message}`);
  }
}

/** Runs a step that throws on bad input, such as decoding, and turns its error into a `Reject`. */
export function orReject<T>(step: () => T): T {
  try {
    return step();
  } catch (error) {
    throw new Reject(describeError(error));
  }
}
