import { setTimeout as sleep } from "node:timers/promises";
import type { ChainSpec } from "../../../core/chain/chain-spec.ts";
import { setNotice } from "../../../core/notices.ts";
import type { Chain } from "../../chain/chain.ts";
import type { Pool } from "./client/pool.ts";
import { setSourceNotice } from "./client/source-notice.ts";
import type { Upstream } from "./client/upstream.ts";

const CHECK_MS = 200;
/** Far longer than the runs of missed slots that a working network has. */
const STALLED_MINUTES = 5;

/** Keeps the `source` notice true. While any one node works, the others' faults hold nothing up and are only logged. */
export class SourceHealth {
  readonly #spec: ChainSpec;
  readonly #dependencies: { pool: Pool; chain: Chain };
  #latest = { slot: -1, since: 0 };

  constructor({ spec }: { spec: ChainSpec }, dependencies: { pool: Pool; chain: Chain }) {
    this.#spec = spec;
    this.#dependencies = dependencies;
  }

  /** A task of its own, as the follower may be waiting for the very node that hangs. */
  async run(signal: AbortSignal): Promise<void> {
    try {
      for (; ; await sleep(CHECK_MS, undefined, { signal })) this.check();
    } finally {
      setNotice("source", null);
    }
  }

  check(): void {
    const { pool, chain } = this.#dependencies;
    const { latestSlot } = chain.head();
    if (latestSlot !== this.#latest.slot) this.#latest = { slot: latestSlot, since: Date.now() };

    const causes = pool.upstreams.map((upstream) => this.#causeAt(upstream));
    const works = ({ isUsable, head }: Upstream, position: number) => isUsable && head && !causes[position];
    // If neither holds, some node has yet to answer or its fault may be transient, and the notice stays as it is.
    if (pool.upstreams.some(works)) setNotice("source", null);
    else if (causes.every((cause) => cause !== null)) setSourceNotice(causes);
  }

  #causeAt({ contact, blocks, head, syncing, isEngineOffline }: Upstream): string | null {
    if (contact.persistentFault) return contact.persistentFault.summary;
    if (!head) return null;
    const { chain } = this.#dependencies;
    const hasNews = !chain.getBlock(head.root) && head.slot > chain.finalizedSlot;
    if (hasNews && blocks.persistentFault) return blocks.persistentFault.summary;
    if (isEngineOffline) return "has fallen behind, as its execution client is offline";
    if (syncing) return "is still syncing";
    const quietMs = Date.now() - Math.max(this.#latest.since, this.#spec.timeOf(this.#latest.slot) * 1000);
    if (hasNews || quietMs < STALLED_MINUTES * 60_000) return null;
    return `has had no new block for over ${STALLED_MINUTES} minutes, so it has stalled or lost its peers, or the chain has stopped`;
  }
}
