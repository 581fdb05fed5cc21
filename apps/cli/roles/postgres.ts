import { startEmbeddedPostgres } from "../postgres/embedded.ts";
import type { RoleContext } from "./context.ts";

export interface PostgresSettings {
  dataDir: string;
  /** Chosen by the supervisor, so that the URL still holds if this role is started again. */
  port: number;
}

export async function run({ dataDir, port }: PostgresSettings, { log, signal, ready }: RoleContext): Promise<void> {
  const postgres = await startEmbeddedPostgres(dataDir, { log, signal }, port);
  ready(postgres.url);
  await postgres.stopped;
}
