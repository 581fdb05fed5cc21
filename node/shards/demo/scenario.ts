import { required } from "../../../core/errors.ts";
import { merkleRoot, patriciaRoot } from "../../../core/shards/chunk-root.ts";
import { blocksOf } from "../../../core/shards/manager.ts";
import type { Random } from "../../devnet/random.ts";
import { makeBody } from "./bodies.ts";
import { drawSeat, type Emitted, emitCandidate, emitHeader, emitRegistry, emitVote, type Notarized } from "./emit.ts";
import { DEMO_MANAGER } from "./settings.ts";

/** A log, `offset` blocks into its period. */
export interface Act extends Emitted {
  offset: number;
  /** The collation's body, if the log adds a header and the proposer shares the body. */
  body?: Uint8Array | undefined;
}

const { shardCount, periodLength, committeeSize, notaryLockup } = DEMO_MANAGER;
const POOL_SIZE = 16;
/** Every this many periods, one notary leaves and a newcomer takes its index. */
const TURNOVER = 6;
const MALFORMED_PERIOD = 17;

/** A real contract speaks one dialect. This one speaks all four, so that every page has something to show. */
function dialectOf(shard: number) {
  return shard < 5 ? "vyper" : shard < 10 ? "prysm" : shard === 10 ? "vmc_flat" : "vmc_rlp";
}

/** What happens in each period of the demo. It is the same whenever, and in whatever order, it is asked for. */
export class Scenario {
  readonly #random: Random;
  /** A candidate names its parent's hash, so these shards are played from their start. */
  readonly #candidates = new Map<number, CandidateChain>();

  constructor(random: Random) {
    this.#random = random;
  }

  blockHash(block: number): Uint8Array {
    return this.#random.bytes(32, "block", block);
  }

  proposer(shard: number, period: number): Uint8Array {
    return this.#random.bytes(20, "proposer", this.#random.below(9, "proposer", period, shard));
  }

  async play(period: number): Promise<Act[]> {
    const acts = this.#changeRegistry(period);
    for (let shard = 0; shard < shardCount && period > 0; shard++) {
      const dialect = dialectOf(shard);
      if (dialect === "vyper" || dialect === "prysm") acts.push(...(await this.#notarize(dialect, shard, period)));
      else {
        const chain = this.#candidates.get(shard) ?? new CandidateChain(dialect, shard, this.#random);
        this.#candidates.set(shard, chain);
        acts.push(...chain.play(period));
      }
    }
    if (period === MALFORMED_PERIOD) {
      acts.push({ offset: 2, ...emitHeader("vyper", { shard: -1, period, root: this.blockHash(0) }, this.#notary(0)) });
    }
    return acts;
  }

  /** Notaries are numbered as they join, and number n has the index n mod POOL_SIZE. */
  #notary(number: number): Uint8Array {
    return this.#random.bytes(20, "notary", number);
  }

  #changeRegistry(period: number): Act[] {
    const act = (change: Parameters<typeof emitRegistry>[1], number: number): Act => {
      const entry = { notary: this.#notary(number), index: number % POOL_SIZE, period };
      return { offset: 0, ...emitRegistry(number % 2 === 0 ? "vyper" : "prysm", change, entry) };
    };
    if (period === 0) return Array.from({ length: POOL_SIZE }, (_, number) => act("registered", number));
    const leaverOf = (when: number) => (when > 0 && when % TURNOVER === 0 ? [when / TURNOVER - 1] : []);
    return [
      ...leaverOf(period).flatMap((number) => [act("deregistered", number), act("registered", number + POOL_SIZE)]),
      ...leaverOf(period - notaryLockup - 1).map((number) => act("released", number)),
    ];
  }

  async #notarize(dialect: Notarized, shard: number, period: number): Promise<Act[]> {
    const chance = (purpose: string, seat = 0) => this.#random.fraction(purpose, period, shard * committeeSize + seat);
    if (chance("idle") < 0.04 + 0.07 * (shard % 4)) return [];
    const body = chance("shared") < 0.55 ? makeBody(this.#random, shard, period) : undefined;
    const root = body
      ? required(await (dialect === "vyper" ? merkleRoot : patriciaRoot)(body), "a demo body's root")
      : this.#random.bytes(32, "root", shard, period);
    const subject = { shard, period, root };
    const acts: Act[] = [{ offset: 0, body, ...emitHeader(dialect, subject, this.proposer(shard, period)) }];

    const seed = this.blockHash(blocksOf(DEMO_MANAGER, period).firstBlock - 1);
    const left = Math.floor(period / TURNOVER);
    for (let seat = 0; seat < committeeSize; seat++) {
      if (chance("absent", seat) < 0.23) continue;
      const index = drawSeat(seed, shard, seat, POOL_SIZE);
      const holder = index + POOL_SIZE * Math.ceil((left - index) / POOL_SIZE);
      const offset = 1 + Math.floor(chance("delay", seat) * (periodLength - 1));
      acts.push({ offset, ...emitVote(dialect, subject, this.#notary(holder)) });
    }
    return acts;
  }
}

interface Link {
  hash: Uint8Array;
  score: number;
}

/** Proposers mostly build on the best header. Sometimes a proposer forks from its parent, and the next may follow. */
class CandidateChain {
  readonly #dialect: "vmc_rlp" | "vmc_flat";
  readonly #shard: number;
  readonly #random: Random;
  #state = CandidateChain.#start();

  constructor(dialect: "vmc_rlp" | "vmc_flat", shard: number, random: Random) {
    this.#dialect = dialect;
    this.#shard = shard;
    this.#random = random;
  }

  static #start() {
    const origin: Link = { hash: new Uint8Array(32), score: 0 };
    return { period: 0, acts: [] as Act[], best: origin, parentOfBest: origin, latest: origin };
  }

  play(period: number): Act[] {
    if (period < this.#state.period) this.#state = CandidateChain.#start();
    while (this.#state.period < period) this.#advance();
    return this.#state.acts;
  }

  #advance(): void {
    const [state, shard] = [this.#state, this.#shard];
    const period = ++state.period;
    const choice = this.#random.fraction("parent", period, shard);
    state.acts = [];
    if (choice < 0.1) return;
    const parent = choice < 0.28 ? state.parentOfBest : choice < 0.6 ? state.latest : state.best;
    const score = parent.score + 1;
    const isNewHead = score > state.best.score;
    const root = this.#random.bytes(32, "root", shard, period);
    const coinbase = this.#random.bytes(20, "coinbase", shard, period % 3);
    const candidate = { shard, period, root, parentHash: parent.hash, score, isNewHead, coinbase };
    const { hash, ...log } = emitCandidate(this.#dialect, candidate);
    state.acts = [{ offset: 1, ...log }];
    state.latest = { hash, score };
    if (isNewHead) [state.best, state.parentOfBest] = [state.latest, parent];
  }
}
