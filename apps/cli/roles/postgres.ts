import { startEmbeddedPostgres } from "../postgres/embedded.ts";
import type { RoleContext } from "./protocol.ts";

export interface PostgresSettings {
  dataDir: string;
}

export async function run({ dataDir }: PostgresSettings, { log, signal, ready }: RoleContext): Promise<void> {
  const postgres = await startEmbeddedPostgres(dataDir, { log, signal });
  ready(postgres.url);
  await postgres.stopped;
}
