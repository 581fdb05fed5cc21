/** An answer that is all there. It costs a fraction of what a `Response` and its stream do. */
export interface WholeReply {
  status: number;
  headers: Record<string, string>;
  body: string;
}

export type Reply = WholeReply | Response;

export const JSON_HEADERS = { "content-type": "application/json" };

export function jsonReply(value: unknown, status = 200, headers: Record<string, string> = {}): WholeReply {
  return { status, headers: { ...JSON_HEADERS, ...headers }, body: JSON.stringify(value) };
}

/** Next replaces the global class, so `instanceof` does not tell. */
export function isWhole(reply: Reply): reply is WholeReply {
  return !("bodyUsed" in reply);
}
