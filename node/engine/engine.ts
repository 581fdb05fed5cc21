import { setTimeout as sleep } from "node:timers/promises";
import { UserError } from "../../core/errors.ts";
import type { Logger } from "../../core/log.ts";
import { timeStage } from "../../core/metrics.ts";
import { BlockError } from "../chain/block-error.ts";
import type { Chain } from "../chain/chain.ts";
import { type BlockInput, bidOf } from "../encoding/block.ts";
import type { EnvelopeInput } from "../encoding/envelope.ts";
import type { ExecutionStatus } from "../fork-choice/types.ts";
import { askEngine } from "./client.ts";
import { asEngineFault, EngineFault } from "./fault.ts";
import { type EngineCall, EngineHealth } from "./health.ts";
import { type EngineRequest, forkchoiceRequest, newEnvelopeRequest, newPayloadRequest } from "./requests.ts";
import type { EngineSettings } from "./settings.ts";

export interface EngineOptions extends EngineSettings {
  /** How long the engine may be offline before a call fails. Infinite when following a network. */
  giveUpAfterMs: number;
  /** For each reply. */
  timeoutMs?: number;
}

export interface EngineDependencies {
  chain: Chain;
  log: Logger;
}

const RETRY_MS = 1000;
const HEAD_CHECK_MS = 200;
/**
 * How long to retry a request on which the engine has an internal error, when following a network. It is short because
 * the source offers the payload again if the chain builds on it, and other blocks wait meanwhile.
 */
const BREAKDOWN_RETRY_MS = 1500;

/** The execution engine, which says whether payloads are valid. While it is offline, calls wait for its return. */
export class Engine {
  readonly #options: EngineOptions;
  readonly #dependencies: EngineDependencies;
  readonly #health: EngineHealth;
  #lastUpdate = { json: "", time: 0, verdict: "unknown" };

  constructor(options: EngineOptions, dependencies: EngineDependencies) {
    this.#options = options;
    this.#dependencies = dependencies;
    this.#health = new EngineHealth(dependencies);
  }

  /** An engine that answers SYNCING counts as online. */
  get isOnline(): boolean {
    return this.#health.isOnline;
  }

  /** Rejects with a BlockError if the engine answers this payload with an error. */
  async checkPayload({ signed, slot }: BlockInput, signal: AbortSignal): Promise<ExecutionStatus> {
    // From Gloas on the payload comes later, in its envelope.
    if (bidOf({ signed })) return { is: "unknown" };
    const request = newPayloadRequest(signed.message);
    if (!request) return { is: "valid" };
    const answer = await this.#untilAnswered("payload", () => request, signal);
    if (!(answer instanceof EngineFault)) return answer;
    // Thrown and not returned as "invalid", which the chain would cache for good: the engine's error may be transient.
    throw new BlockError(slot, { code: "invalid_payload", invalidSlot: slot, reason: `it ${answer.message}` });
  }

  async checkEnvelope(
    { signed }: EnvelopeInput,
    blobCommitments: Uint8Array[],
    signal: AbortSignal,
  ): Promise<ExecutionStatus> {
    const request = newEnvelopeRequest(signed.message, blobCommitments);
    const answer = await this.#untilAnswered("payload", () => request, signal);
    // Without a latest valid hash the chain rejects only this envelope, and checks it anew if it is offered again.
    if (answer instanceof EngineFault) return { is: "invalid", latestValidHash: null, reason: `it ${answer.message}` };
    return answer;
  }

  /** Sends `forkchoiceUpdated` when our head changes, and again once a slot while the engine has not validated it. */
  async updateForkchoice(signal: AbortSignal): Promise<void> {
    const { chain } = this.#dependencies;
    let sent = chain.executionHead();
    const last = this.#lastUpdate;
    const isDue = last.verdict === "unknown" && Date.now() - last.time >= chain.config.SLOT_DURATION_MS;
    if (!sent || (JSON.stringify(sent) === last.json && !isDue)) return;

    // The request is rebuilt for each attempt, as the head may move while the engine is offline.
    const request = (head: NonNullable<typeof sent>) => {
      sent = head;
      return forkchoiceRequest(chain.config.getForkSeq(head.slot), head.hashes);
    };
    const first = sent;
    const answer = await this.#untilAnswered("forkchoice", () => request(chain.executionHead() ?? first), signal);
    // An error counts as "unknown": retrying until a status comes would keep the engine at this head.
    const verdict: ExecutionStatus = answer instanceof EngineFault ? { is: "unknown" } : answer;
    this.#lastUpdate = { json: JSON.stringify(sent), time: Date.now(), verdict: verdict.is };
    if (verdict.is === "invalid")
      this.#dependencies.log.error(
        `the execution engine holds the head at slot ${sent.slot} invalid: ${verdict.reason}`,
      );
    chain.onExecutionStatus(sent.root, verdict);
  }

  /** Runs beside the source until `signal` ends it. */
  async followHead(signal: AbortSignal): Promise<void> {
    for (;;) {
      await this.updateForkchoice(signal);
      await sleep(HEAD_CHECK_MS, undefined, { signal });
    }
  }

  /** Retries while the engine as a whole is unusable. A fault that concerns only this request is returned. */
  async #untilAnswered(
    topic: EngineCall,
    request: () => EngineRequest,
    signal: AbortSignal,
  ): Promise<ExecutionStatus | EngineFault> {
    const { giveUpAfterMs, timeoutMs } = this.#options;
    // `import` has a finite limit. It fails at a rejected payload and has no other work, so it retries for longer.
    const breakdownRetryMs = Number.isFinite(giveUpAfterMs) ? giveUpAfterMs : BREAKDOWN_RETRY_MS;
    const start = Date.now();
    for (; ; await sleep(RETRY_MS, undefined, { signal })) {
      const ask = () => askEngine(this.#options, request(), { timeoutMs, signal });
      const answer = await timeStage("engine", ask).catch(asEngineFault);
      const waitedMs = Date.now() - start;
      if (!(answer instanceof EngineFault) || answer.scope === "head") {
        this.#health.noteAnswer(topic);
        return answer;
      }
      if (answer.scope === "engine") {
        if (waitedMs > giveUpAfterMs) throw new UserError(`--execution-endpoint is offline: it ${answer.message}`);
        this.#health.noteOutage(topic, answer);
      } else if (answer.scope === "request" || waitedMs > breakdownRetryMs) {
        this.#health.noteError(topic, answer);
        return answer;
      }
    }
  }
}
