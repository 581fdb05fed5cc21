import pg from "pg";
import { withSessionOptions } from "./session-options.ts";

/**
 * Every connection is one of these. A broken one fails its queries, and also emits an error that ends the process if
 * nobody listens. BullMQ holds pooled connections without listening, and a restart of Postgres must not be fatal.
 */
export class QuietClient extends pg.Client {
  constructor(config: pg.ClientConfig = {}) {
    super(withSessionOptions(config));
    this.on("error", () => {});
  }
}

export async function withClient<T>(
  config: string | pg.ClientConfig,
  use: (client: pg.Client) => Promise<T>,
): Promise<T> {
  const client = new QuietClient(typeof config === "string" ? { connectionString: config } : config);
  try {
    await client.connect();
    return await use(client);
  } finally {
    await client.end();
  }
}
