import { AGENT } from "../transport/host.ts";
import { type Quota, TokenBucket } from "./limits.ts";

/** The units in which other clients rate-limit us. Requests by range and by root share a limit. */
export type Counted = "requests" | "blocks" | "envelopes" | "blobs" | "columns";
type Quotas = Partial<Record<Counted, Quota>>;

/*
 * The spec asks a server to delay what is over its quota, but these clients drop or ban the peer. Each quota is under
 * the client's default, as the network may deliver requests closer together than they were sent.
 */

/** Lodestar's limit is 128 blocks in 10 s. */
const USUAL: Quotas = {
  blocks: { tokens: 96, seconds: 8 },
  envelopes: { tokens: 96, seconds: 8 },
};

/** Prysm's buckets hold 128 blocks, 1,152 blobs and 16,384 columns, and regain 64, 384 and 4,096 in 30 s. */
const PRYSM = {
  requests: { tokens: 12, seconds: 2 },
  blocks: { tokens: 96, seconds: 48 },
  envelopes: { tokens: 96, seconds: 48 },
  blobs: { tokens: 768, seconds: 64 },
  columns: { tokens: 12_288, seconds: 96 },
} satisfies Quotas;

/** Teku allows 100 requests, 500 blocks, 2,000 blobs and 64,000 columns in any minute, bursts included. */
const TEKU = {
  requests: { tokens: 24, seconds: 24 },
  blocks: { tokens: 96, seconds: 16 },
  envelopes: { tokens: 96, seconds: 16 },
  blobs: { tokens: 768, seconds: 48 },
  columns: { tokens: 12_288, seconds: 16 },
} satisfies Quotas;

const PRYSM_OR_TEKU: Quotas = { ...PRYSM, requests: { tokens: 12, seconds: 12 } };

/** `agent` is from identify. A peer that gives none may be any client. */
export function quotasOf(agent: string | null): Quotas {
  if (!agent) return PRYSM_OR_TEKU;
  if (agent === AGENT) return {};
  return /^prysm/i.test(agent) ? PRYSM : /^teku/i.test(agent) ? TEKU : USUAL;
}

/** Keeps our requests within the rate limits of one peer's client. */
export class Allowance {
  readonly #peer: { agent: string | null; signal: AbortSignal };
  readonly #buckets = new Map<string, TokenBucket>();

  constructor(peer: { agent: string | null; signal: AbortSignal }) {
    this.#peer = peer;
  }

  /** How long a batch of range sync, which takes a third of a bucket, might have to wait. */
  get waitMs(): number {
    const waits = Object.entries(quotasOf(this.#peer.agent)).map(
      ([counted, quota]) => this.#buckets.get(counted)?.waitFor(quota.tokens / 3, quota) ?? 0,
    );
    return Math.max(0, ...waits);
  }

  async take(counted: Counted, count: number): Promise<void> {
    const quota = quotasOf(this.#peer.agent)[counted];
    if (!quota) return;
    const bucket = this.#buckets.get(counted) ?? new TokenBucket();
    this.#buckets.set(counted, bucket);
    await bucket.take(count, quota, this.#peer.signal);
  }
}
