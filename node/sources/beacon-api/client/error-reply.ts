import { STATUS_CODES } from "node:http";
import { ServerFault } from "./fault.ts";

export interface ErrorReply {
  status: number;
  /** The start of the response body. It is matched against patterns but never quoted, as it may repeat the URL. */
  text: string;
  retryAfterMs: number;
}

const ALLOWLIST_REMEDY = "add the host of its URL to that list, which in Teku is --rest-api-host-allowlist";

/** Names the cause of an error status, where a client's habits tell it. docs/clients.md has their sources. */
export function explainErrorReply({ status, text, retryAfterMs }: ErrorReply, hasCredentials: boolean): ServerFault {
  const answer = `answers ${status} ${STATUS_CODES[status] ?? "Error"}`;
  const details = { status, retryAfterMs };
  const fault = (cause: string, remedy?: string) =>
    new ServerFault("failing", `${answer}${cause}${remedy ? ` (${remedy})` : ""}`, {
      ...details,
      summary: `${answer}${cause}`,
      hasRemedy: remedy !== undefined,
    });

  if (status === 403 && /host not authorized/i.test(text)) {
    return fault(", as the name that it is called by is not in its host allowlist", ALLOWLIST_REMEDY);
  }
  if (status === 403 && !hasCredentials) {
    return fault("", `it may want credentials, or have a host allowlist: ${ALLOWLIST_REMEDY}`);
  }
  if (status === 401 || status === 403) return fault("", "check the credentials in its URL");
  if ((status === 400 || status === 500) && /could not reconstruct/i.test(text)) {
    const message = `${answer} for ${/envelope/i.test(text) ? "an envelope" : "a block"}, as its execution client has pruned the payload or is offline`;
    return new ServerFault("missing", message, { ...details, summary: message });
  }
  return fault("");
}
