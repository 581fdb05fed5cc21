import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { SMTPServer } from "smtp-server";
import { stringify } from "yaml";
import { scratchDir } from "../support/scratch.ts";

/** Stands in for every HTTP service. `answers` has, by path, the `[status, headers]` to give before it answers 200. */
export async function startReceiver() {
  const requests = [];
  const answers = {};
  const server = createServer(async (request, response) => {
    const url = new URL(request.url, "http://receiver");
    const [status, headers] = answers[url.pathname]?.shift() ?? [200];
    requests.push({ url, headers: request.headers, body: await text(request), status });
    // Like many real services, it repeats the URL in its errors.
    response.writeHead(status, headers).end(status === 200 ? "ok" : `cannot serve ${request.url}`);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const to = (path) => requests.filter(({ url }) => url.pathname === path);
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    requests,
    answers,
    to,
    /** The bodies that a path has accepted. */
    taken: (path) => to(path).flatMap(({ status, body }) => (status === 200 ? JSON.parse(body) : [])),
    async [Symbol.asyncDispose]() {
      server.close().closeAllConnections();
    },
  };
}

export async function startMailServer(password) {
  const mails = [];
  const server = new SMTPServer({
    disabledCommands: ["STARTTLS"],
    disableReverseLookup: true,
    allowInsecureAuth: true,
    onAuth: (login, _, done) =>
      login.password === password ? done(null, { user: login.username }) : done(new Error(`not ${login.password}`)),
    async onData(stream, { envelope }, done) {
      mails.push({ to: envelope.rcptTo.map(({ address }) => address), text: await text(stream) });
      done();
    },
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  const { port } = server.server.address();
  return { port, mails, [Symbol.asyncDispose]: () => new Promise((resolve) => server.close(resolve)) };
}

/** Writes text, or anything else as YAML, and returns the path. */
export function scratchFile(content) {
  const path = join(scratchDir(), "file");
  writeFileSync(path, typeof content === "string" ? content : stringify(content));
  return path;
}
