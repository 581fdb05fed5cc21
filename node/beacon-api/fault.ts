export type FaultKind =
  /** No answer, an error status or a reply that makes no sense. */
  | "failing"
  /** It lacks a block that it named. */
  | "missing"
  /** Its block is from the future. */
  | "early"
  /** Its branch leaves ours below finality. */
  | "conflicting"
  | "invalid"
  /** Its chain builds on a payload that our execution engine holds invalid. */
  | "condemned"
  /** It is on another chain. */
  | "foreign";

export interface FaultDetails {
  status?: number;
  retryAfterMs?: number;
  isTooLarge?: boolean;
}

/**
 * Something that a server did wrong, as opposed to a fault of ours. The message goes after the server's name.
 * It has no `cause` and quotes no error page, as either may repeat the URL.
 */
export class ServerFault extends Error {
  readonly kind: FaultKind;
  readonly status: number | null;
  readonly retryAfterMs: number;
  readonly #isTooLarge: boolean;

  constructor(kind: FaultKind, message: string, { status, retryAfterMs = 0, isTooLarge = false }: FaultDetails = {}) {
    super(message);
    this.kind = kind;
    this.status = status ?? null;
    this.retryAfterMs = retryAfterMs;
    this.#isTooLarge = isTooLarge;
  }

  hasStatus(...statuses: number[]): boolean {
    return this.status !== null && statuses.includes(this.status);
  }

  /** The server understood and said no, or more than we take, so asking again will not help. */
  get isRefusal(): boolean {
    if (this.#isTooLarge) return true;
    return this.status !== null && (this.status < 500 || this.status === 501) && !this.hasStatus(408, 425, 429);
  }
}

/** For `catch` blocks: lets through whatever is not a server's doing. */
export function asServerFault(error: unknown): ServerFault {
  if (error instanceof ServerFault) return error;
  throw error;
}
