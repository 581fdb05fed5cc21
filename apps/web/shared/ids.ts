import { type Bytes, fromHex } from "../../../core/bytes.ts";

const MAX_UINT64 = 2n ** 64n - 1n;

/** In one request. */
export const MAX_VALIDATOR_IDS = 10_000;

export const QUEUES = ["deposits", "activations", "exits", "withdrawals", "consolidations"] as const;

const NAMED_POINTS = ["head", "genesis", "finalized", "justified"] as const;
export type NamedPoint = (typeof NAMED_POINTS)[number];

/** The Beacon API's `block_id` or `state_id`. The root is the block's or the state's, as the route says. */
export type PointId = { name: NamedPoint } | { slot: number } | { root: Bytes };

export type ValidatorId = { index: number } | { pubkey: Bytes };

/** Inexact above 2^53, far beyond any index. Check the result against the index before a query takes it. */
export function parseUint64(text: string): number | null {
  return /^\d{1,20}$/.test(text) && BigInt(text) <= MAX_UINT64 ? Number(text) : null;
}

export function parseHex(text: string, length: number): Bytes | null {
  return text.length === 2 + 2 * length && /^0x[0-9a-f]*$/i.test(text) ? fromHex(text) : null;
}

/** As people paste it, with or without its 0x. */
export function parseLooseHex(text: string, length: number): Bytes | null {
  return parseHex(text.replace(/^(0x)?/i, "0x"), length);
}

export function parsePointId(text: string): PointId | null {
  const name = NAMED_POINTS.find((point) => point === text);
  if (name) return { name };
  const slot = parseUint64(text);
  if (slot !== null) return { slot };
  const root = parseHex(text, 32);
  return root && { root };
}

export function parseValidatorId(text: string): ValidatorId | null {
  const index = parseUint64(text);
  if (index !== null) return { index };
  const pubkey = parseHex(text, 48);
  return pubkey && { pubkey };
}
