import type pg from "pg";

/** What the code relies on, whatever the defaults of the server, the database or the login. */
export const SESSION_SETTINGS = {
  // Prisma writes a time without its offset, and drops the offset of one that it reads.
  TimeZone: "UTC",
  // No other style is parsed.
  DateStyle: "ISO, MDY",
  // Whoever has waited for a lock has to see what its holder committed.
  default_transaction_isolation: "read committed",
};

const OWN_OPTIONS = Object.entries(SESSION_SETTINGS).map(
  ([name, value]) => `-c ${name}=${value.replaceAll(" ", "\\ ")}`,
);

/** Puts those settings after the user's own start-up options. These leave the URL, where they would replace all others. */
export function withSessionOptions(config: pg.ClientConfig): pg.ClientConfig {
  const { url, options } = takeOptions(config.connectionString ?? "");
  const given = options ?? config.options ?? process.env.PGOPTIONS ?? "";
  return { ...config, connectionString: url, options: [given, ...OWN_OPTIONS].join(" ") };
}

/** `URL` would refuse some that `pg` takes, such as a socket's, which has a user and no host. */
function takeOptions(url: string): { url: string; options?: string | undefined } {
  const [, start, query] = /^([^?]*\?)(.*)$/.exec(url) ?? [];
  if (!query) return { url };
  const others = query.split("&").filter((pair) => !pair.startsWith("options="));
  return { url: start + others.join("&"), options: new URLSearchParams(query).getAll("options").at(-1) };
}
