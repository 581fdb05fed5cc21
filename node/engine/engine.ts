import { setTimeout as sleep } from "node:timers/promises";
import { describeError, UserError } from "../../core/errors.ts";
import type { Logger } from "../../core/log.ts";
import { timeStage } from "../../core/metrics.ts";
import { setNotice } from "../../core/notices.ts";
import type { Chain } from "../chain/chain.ts";
import { type BlockInput, bidOf } from "../encoding/block.ts";
import type { EnvelopeInput } from "../encoding/envelope.ts";
import type { PayloadVerdict } from "../fork-choice/types.ts";
import { askEngine } from "./client.ts";
import { type EngineRequest, forkchoiceRequest, newEnvelopeRequest, newPayloadRequest } from "./requests.ts";
import type { EngineSettings } from "./settings.ts";

export interface EngineOptions extends EngineSettings {
  /** How long it may be offline before that is an error. */
  patienceMs: number;
}

export interface EngineDependencies {
  chain: Chain;
  log: Logger;
}

const RETRY_MS = 1000;
const HEAD_CHECK_MS = 200;

/** The execution engine, which says whether payloads are valid. While it is offline, whoever asks it waits. */
export class Engine {
  readonly #options: EngineOptions;
  readonly #dependencies: EngineDependencies;
  /** By method: an engine that answers one and fails the other is offline once, and not on and off. */
  readonly #failingSince = new Map<string, number>();
  #lastUpdate = { json: "", time: 0, verdict: "unknown" };

  constructor(options: EngineOptions, dependencies: EngineDependencies) {
    this.#options = options;
    this.#dependencies = dependencies;
  }

  /** One that is syncing counts as online. */
  get isOnline(): boolean {
    return this.#failingSince.size === 0;
  }

  async checkPayload({ signed }: BlockInput, signal: AbortSignal): Promise<PayloadVerdict> {
    // From Gloas on the payload comes later, in its envelope.
    if (bidOf({ signed })) return { is: "unknown" };
    const request = newPayloadRequest(signed.message);
    return request ? this.#untilAnswered("payload", () => request, signal) : { is: "valid" };
  }

  checkEnvelope(
    { signed }: EnvelopeInput,
    blobCommitments: Uint8Array[],
    signal: AbortSignal,
  ): Promise<PayloadVerdict> {
    const request = newEnvelopeRequest(signed.message, blobCommitments);
    return this.#untilAnswered("payload", () => request, signal);
  }

  /** Tells the engine our head if it is new. While the engine is syncing, it asks once a slot whether it knows by now. */
  async updateForkchoice(signal: AbortSignal): Promise<void> {
    const { chain } = this.#dependencies;
    let sent = chain.executionHead();
    const last = this.#lastUpdate;
    const isDue = last.verdict === "unknown" && Date.now() - last.time >= chain.config.SLOT_DURATION_MS;
    if (!sent || (JSON.stringify(sent) === last.json && !isDue)) return;

    // The head may have moved by the time that the engine is back.
    const request = (head: NonNullable<typeof sent>) => {
      sent = head;
      return forkchoiceRequest(chain.config.getForkSeq(head.slot), head.hashes);
    };
    const first = sent;
    const verdict = await this.#untilAnswered("forkchoice", () => request(chain.executionHead() ?? first), signal);
    this.#lastUpdate = { json: JSON.stringify(sent), time: Date.now(), verdict: verdict.is };
    if (verdict.is === "invalid")
      this.#dependencies.log.error(
        `the execution engine holds the head at slot ${sent.slot} invalid: ${verdict.reason}`,
      );
    chain.judgePayload(sent.root, verdict);
  }

  /** Runs beside the source until `signal` ends it. */
  async followHead(signal: AbortSignal): Promise<void> {
    for (;;) {
      await this.updateForkchoice(signal);
      await sleep(HEAD_CHECK_MS, undefined, { signal });
    }
  }

  async #untilAnswered(topic: string, request: () => EngineRequest, signal: AbortSignal): Promise<PayloadVerdict> {
    const { log } = this.#dependencies;
    for (;;) {
      const outcome = await timeStage("engine", () => askEngine(this.#options, request(), signal)).catch(describeError);
      signal.throwIfAborted();
      if (typeof outcome !== "string") {
        if (this.#failingSince.delete(topic) && this.isOnline) {
          log.info("the execution engine is online again");
          setNotice("engine", null);
        }
        return outcome;
      }

      const wasOnline = this.isOnline;
      const since = this.#failingSince.get(topic) ?? Date.now();
      this.#failingSince.set(topic, since);
      if (Date.now() - since > this.#options.patienceMs)
        throw new UserError(`--execution-endpoint is offline: ${outcome}`);
      if (wasOnline) {
        log.warn(`the execution engine is offline: ${outcome}; no block is imported until it is back`);
        setNotice("engine", "The execution engine is offline, so new blocks are not being indexed.");
      }
      await sleep(RETRY_MS, undefined, { signal });
    }
  }
}
