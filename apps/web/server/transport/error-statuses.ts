import { MAX_BODY_BYTES } from "../../shared/limits.ts";

/** What a REST route can fail with, by status. */
export const API_ERRORS = {
  400: { code: "BAD_REQUEST", when: "A parameter is malformed or past its cap. The message says which." },
  401: { code: "UNAUTHORIZED", when: "The admin token is missing or wrong." },
  403: { code: "FORBIDDEN", when: "The server does not allow this, as when it has no admin token." },
  404: {
    code: "NOT_FOUND",
    when: "With data.not_indexed, the thing lies outside the index. Without it, there is no such thing, as for a missed slot.",
  },
  413: { code: "PAYLOAD_TOO_LARGE", when: `The body exceeds ${MAX_BODY_BYTES / 2 ** 20} MiB.` },
  429: { code: "TOO_MANY_REQUESTS", when: "The rate limit is used up. Retry-After gives the seconds to wait." },
  500: { code: "INTERNAL_SERVER_ERROR", when: "A fault of the server's. The cause goes to its log only." },
  503: { code: "SERVICE_UNAVAILABLE", when: "The answer would take too long, or the server is too busy." },
} as const;

export type ErrorStatus = keyof typeof API_ERRORS;
