import type { Logger } from "../../../core/log.ts";

/** What a role's `run` gets besides its settings. */
export interface RoleContext {
  log: Logger;
  /** Aborted when the role should stop. */
  signal: AbortSignal;
  /** Tells the supervisor that the role is up. Postgres and the web app pass their URLs. */
  ready(value?: string): void;
}
