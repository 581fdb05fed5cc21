import { MAX_STORED_INTEGER } from "../../../../../core/chain/units.ts";
import { type PointId, parseHex, parseUint64, type ValidatorId } from "../../../shared/ids.ts";

/** An error in beacon.watch's shape. `detail` explains the cases that beacon.watch itself did not have. */
export class WatchError extends Error {
  readonly status: 400 | 404;
  readonly detail: string | undefined;

  constructor(status: 400 | 404, detail?: string) {
    super(status === 400 ? "Bad Request" : "Not Found");
    this.status = status;
    this.detail = detail;
  }

  toResponse(): Response {
    return Response.json({ error: this.message, message: this.detail }, { status: this.status });
  }
}

export const PARTICIPATION_FLAGS = ["source", "target", "head"] as const;
export type ParticipationFlag = (typeof PARTICIPATION_FLAGS)[number];

export type BlockId = Exclude<PointId, { name: string }>;

function orRefuse<T>(parsed: T | null | undefined): T {
  if (parsed === null || parsed === undefined) throw new WatchError(400);
  return parsed;
}

/** A slot or an epoch. One too large for the database is simply not found, so it is cut down to one that fits. */
export function parseNumber(text: string | null | undefined): number {
  return Math.min(MAX_STORED_INTEGER - 2, orRefuse(parseUint64(text ?? "")));
}

export function parseBlock(text = ""): BlockId {
  const root = parseHex(text, 32);
  return root ? { root } : { slot: parseNumber(text) };
}

/** An index is a signed 32-bit number, so -1 parses and names nobody. */
export function parseValidator(text = ""): ValidatorId {
  const pubkey = parseHex(text, 48);
  if (pubkey) return { pubkey };
  const index = /^[+-]?\d{1,10}$/.test(text) ? Number(text) : null;
  return { index: orRefuse(index === (Number(index) | 0) ? index : null) };
}

export function parseVote(text = ""): ParticipationFlag {
  return orRefuse(PARTICIPATION_FLAGS.find((vote) => vote === text.toLowerCase()));
}
