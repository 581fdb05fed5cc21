import { withClient } from "../support/database.ts";
import { expected } from "../support/reference.ts";
import { scratchDir } from "../support/scratch.ts";
import { startServer } from "../support/slotwatch.ts";

/** Serves a database. Replies come as `{status, body}`; `sql` changes the index under the server. */
export async function serveExplorer(databaseUrl: string) {
  const server = await startServer(["serve", "--database-url", databaseUrl, "--data-dir", scratchDir()]);
  const ask = async (path: string, init?: RequestInit) => {
    const response = await fetch(server.url + path, init);
    return { status: response.status, body: await response.json() };
  };
  return {
    ...server,
    get: (path: string) => ask(path),
    post: (path: string, body?: string | string[]) =>
      ask(path, { method: "POST", body: Array.isArray(body) ? JSON.stringify(body) : body }),
    sql: (text: string) => withClient(databaseUrl, (client) => client.query(text)),
  };
}

export type Explorer = Awaited<ReturnType<typeof serveExplorer>>;

export function expectedSlot(slot: number) {
  return expected("blocks")[slot - 1];
}
