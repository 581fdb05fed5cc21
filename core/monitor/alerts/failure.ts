export interface DeliveryFailure {
  /** Our own wording, since the remote service's error text may contain a secret. */
  reason: string;
  /** Trying again would not help. */
  isFinal: boolean;
  retryAfterMs?: number;
}

export function connectionFailure(error: unknown): DeliveryFailure {
  const { name, code, cause } = error as { name?: string; code?: unknown; cause?: { code?: unknown } };
  if (name === "TimeoutError") return { reason: "no answer in time", isFinal: false };
  const known = [cause?.code, code].find((each) => typeof each === "string" && /^[A-Z_\d]+$/.test(each));
  return { reason: known ? `the connection failed (${known})` : "the connection failed", isFinal: false };
}
