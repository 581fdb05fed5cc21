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
  /** Asking again will not help, whatever the status. */
  isFinal?: boolean;
  isTimeout?: boolean;
  /** The message says what to do. */
  hasRemedy?: boolean;
  /** By default, that of its kind. */
  summary?: string;
}

/** The summary where not even a status came. */
export const UNREACHABLE = "cannot be reached";
export const ON_ANOTHER_CHAIN = "is on another chain";

const SUMMARIES: Record<FaultKind, string> = {
  failing: "sends replies that cannot be used",
  missing: "does not serve a block that its chain needs",
  early: "has blocks from the future, so one of the two clocks is wrong",
  conflicting: "is on a branch that finality has ruled out",
  invalid: "serves data that fails verification",
  condemned: "builds on a payload that the execution engine refuses",
  foreign: ON_ANOTHER_CHAIN,
};

/**
 * Something that a server did wrong, as opposed to a fault of ours. The message goes after the server's name.
 * It has no `cause` and quotes no error page, as either may repeat the URL.
 */
export class ServerFault extends Error {
  readonly kind: FaultKind;
  readonly status: number | null;
  readonly retryAfterMs: number;
  readonly isTimeout: boolean;
  readonly hasRemedy: boolean;
  /** The cause as anyone may read it. Unlike the message, it has no address and nothing that the server wrote. */
  readonly summary: string;
  readonly #isFinal: boolean;

  constructor(kind: FaultKind, message: string, details: FaultDetails = {}) {
    super(message);
    this.kind = kind;
    this.status = details.status ?? null;
    this.retryAfterMs = details.retryAfterMs ?? 0;
    this.isTimeout = details.isTimeout ?? false;
    this.hasRemedy = details.hasRemedy ?? false;
    this.summary = details.summary ?? SUMMARIES[kind];
    this.#isFinal = details.isFinal ?? false;
  }

  hasStatus(...statuses: number[]): boolean {
    return this.status !== null && statuses.includes(this.status);
  }

  /** The server understood and said no, or more than we take, so asking again will not help. */
  get isRefusal(): boolean {
    if (this.#isFinal) return true;
    return this.status !== null && (this.status < 500 || this.status === 501) && !this.hasStatus(408, 425, 429);
  }

  /** It has no such thing. A refusal of our credentials or our Host says nothing of that, and may be mended meanwhile. */
  get isAbsence(): boolean {
    return this.isRefusal && !this.hasStatus(401, 403, 407);
  }
}

/** For `catch` blocks: lets through whatever is not a server's doing. */
export function asServerFault(error: unknown): ServerFault {
  if (error instanceof ServerFault) return error;
  throw error;
}
