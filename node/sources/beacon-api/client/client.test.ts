import { once } from "node:events";
import { createServer } from "node:http";
import { afterEach, describe, expect, it, onTestFinished, vi } from "vitest";
import { Address } from "./address.ts";
import { BeaconClient } from "./client.ts";
import { EventStream } from "./event-stream.ts";
import { parseRetryAfter } from "./http.ts";

const { signal } = new AbortController();
const LIMITS = { maxBytes: 2 ** 20, timeoutMs: 60_000 };
const ROOT = `0x${"ab".repeat(32)}`;

afterEach(() => {
  vi.useRealTimers();
});

async function serve(handle) {
  const requests = [];
  const server = createServer((request, response) => {
    requests.push(request);
    handle(response, request);
  });
  await once(server.listen(0, "127.0.0.1"), "listening");
  onTestFinished(() => server.close().closeAllConnections());
  const url = `http://127.0.0.1:${server.address().port}`;
  const address = new Address("--beacon-api", `${url.replace("//", "//me:SECRET@")}/SECRET?key=SECRET`);
  return { url, requests, client: new BeaconClient({ name: "the node", address }) };
}

describe("an address", () => {
  it("keeps its own path and query, and sends the user name and password as Basic auth", () => {
    const address = new Address("--flag", "https://us%65r:p%40ss%@node.invalid:8443/v1/token/?key=a%20b#part");
    const { url, headers } = address.request("/eth/v1/events?topics=head", "text/plain");
    expect(url).toBe("https://node.invalid:8443/v1/token/eth/v1/events?key=a%20b&topics=head");
    expect(headers.get("authorization")).toBe(`Basic ${btoa("user:p@ss%")}`);
    expect(JSON.stringify(address)).toBe('{"origin":"https://node.invalid:8443"}');
  });

  it.each(["localhost:5052", "ftp://SECRET@node.invalid", "http://me:12/SECRET@node.invalid", "http://me:SECRET@"])(
    "is refused without being quoted: %s",
    (text) => expect(() => new Address("--flag", text)).toThrow(/^--flag (?!.*SECRET)/),
  );
});

describe("a request", () => {
  it("takes no credentials along on a redirect to another origin", async () => {
    const other = await serve((response) => response.end("ssz"));
    const { client, requests } = await serve((response) => response.writeHead(307, { location: other.url }).end());
    expect(await client.block(1, LIMITS, signal)).toMatchObject({ format: "ssz" });
    expect(requests[0].headers.authorization).toBeDefined();
    expect(other.requests[0].headers.authorization).toBeUndefined();
    expect(`${other.requests[0].url}${other.requests[0].rawHeaders}`).not.toContain("SECRET");
  });

  it("gives up on a reply that is too large, or that never ends", async () => {
    const large = await serve((response) => response.write(Buffer.alloc(LIMITS.maxBytes + 1)));
    await expect(large.client.block(1, LIMITS, signal)).rejects.toMatchObject({
      message: expect.stringContaining("over the limit of 1 MiB"),
      isRefusal: true,
    });
    const endless = await serve((response) => response.write("a"));
    await expect(endless.client.state("finalized", { ...LIMITS, timeoutMs: 50 }, signal)).rejects.toThrow(
      "gave no full answer within 0.05 s",
    );
  });

  it("is not sent, to any route, until Retry-After has passed", async () => {
    vi.useFakeTimers({ toFake: ["Date"] });
    const { client, requests } = await serve((response) => response.writeHead(429, { "retry-after": "7" }).end());
    await expect(client.head(signal)).rejects.toMatchObject({ status: 429, retryAfterMs: 7000 });
    vi.setSystemTime(Date.now() + 6000);
    await expect(client.block(1, LIMITS, signal)).rejects.toMatchObject({ retryAfterMs: 1000 });
    expect(requests).toHaveLength(1);
    vi.setSystemTime(Date.now() + 1000);
    await expect(client.head(signal)).rejects.toThrow("answers 429");
    expect(requests).toHaveLength(2);
  });

  it.each([
    ["Thu, 01 Jan 1970 00:00:09 GMT", 4000],
    ["Thu, 01 Jan 1970 00:00:01 GMT", 0],
    ["999999999", 3_600_000],
    ["soon", 0],
  ])("reads Retry-After: %s", (header, ms) => expect(parseRetryAfter(header, 5000)).toBe(ms));

  it("falls back to JSON, and remembers to", async () => {
    const { client, requests } = await serve((response, { headers }) =>
      headers.accept.includes("json") ? response.end("{}") : response.writeHead(415).end(),
    );
    for (const slot of [1, 2]) expect(await client.block(slot, LIMITS, signal)).toEqual({ format: "json", json: {} });
    expect(requests).toHaveLength(3);
  });

  it("goes back to SSZ after a while, and at once if the 400 was not about the format", async () => {
    vi.useFakeTimers({ toFake: ["Date"] });
    let refusals = 1;
    const { client, requests } = await serve((response, { headers }) =>
      headers.accept.includes("json") || refusals-- <= 0 ? response.end("{}") : response.writeHead(400).end(),
    );
    const format = async () => (await client.block(1, LIMITS, signal)).format;
    expect([await format(), await format()]).toEqual(["ssz", "ssz"]);
    refusals = 2;
    expect([await format(), await format()]).toEqual(["json", "json"]);
    expect(requests).toHaveLength(8);
    vi.setSystemTime(Date.now() + 600_000);
    expect(await format()).toBe("ssz");
  });

  it("does not take a pruned payload for a refusal of SSZ", async () => {
    const { client, requests } = await serve((response) => response.writeHead(400).end("could not reconstruct SECRET"));
    await expect(client.block(1, LIMITS, signal)).rejects.toThrow(/pruned the payload or is offline$/);
    expect(requests).toHaveLength(1);
  });

  it("blames a 403 on a host allowlist if the server says so or was given no credentials", async () => {
    let body = "Host not authorized";
    const { client, url } = await serve((response) => response.writeHead(403).end(body));
    await expect(client.head(signal)).rejects.toThrow(/not in its host allowlist .*--rest-api-host-allowlist/);
    body = "";
    await expect(client.head(signal)).rejects.toThrow(/\(check the credentials in its URL\)$/);
    const bare = new BeaconClient({ name: "the node", address: new Address("--beacon-api", url) });
    await expect(bare.head(signal)).rejects.toThrow(/or have a host allowlist/);
  });

  it("does not wait for the end of an error page", async () => {
    const { client } = await serve((response) => response.writeHead(502).write("<html>"));
    await expect(client.block(1, LIMITS, signal)).rejects.toMatchObject({ status: 502 });
  });

  it.each(["<html>SECRET</html>", '{"data": {"root": "SECRET"}}'])("does not quote the reply %s", async (body) => {
    const { client } = await serve((response) => response.end(body));
    await expect(client.head(signal)).rejects.toThrow(/^sent a reply (?!.*SECRET)/);
  });
});

describe("the event stream", () => {
  it("skips comments, other topics and nonsense, whatever the line endings", async () => {
    const data = `{"slot":"7","block":"${ROOT}","execution_optimistic":false}`;
    const text = `:\n\nevent:block\r\ndata:${data}\r\n\r\nevent: block_gossip\ndata: ${data}\n\nevent: head\ndata: {\n\nevent: head\ndata: ${data}\n\n`;
    const { client } = await serve((response) => response.end(text));
    expect(await Array.fromAsync(client.events(signal))).toEqual([
      { topic: "block", slot: 7, root: ROOT },
      { topic: "head", slot: 7, root: ROOT },
    ]);
  });

  it("ends at an event that has no end", async () => {
    const { client } = await serve((response) => response.write(`data: ${"a".repeat(2 ** 21)}`));
    await expect(Array.fromAsync(client.events(signal))).rejects.toThrow("an event of over 1 MiB");
  });
});

describe("a server that never finishes", () => {
  const trickle = (response, type) => {
    response.writeHead(200, { "content-type": type });
    const timer = setInterval(() => response.write(":\n"), 5);
    response.on("close", () => clearInterval(timer));
  };

  it("has a deadline for a body that trickles", async () => {
    const { client } = await serve((response) => trickle(response, "application/octet-stream"));
    await expect(client.block(1, { ...LIMITS, timeoutMs: 100 }, signal)).rejects.toMatchObject({ isTimeout: true });
  });

  it.each([
    ["never opens", () => {}],
    ["trickles without an event", (response) => trickle(response, "text/event-stream")],
  ])("has an event stream that %s opened anew, with no warning", async (_, handle) => {
    const { client, requests } = await serve(handle);
    const [log, stop] = [{ warn: vi.fn() }, new AbortController()];
    const stream = new EventStream({ retryMs: 5 }, { upstream: { client, isUsable: true }, log, onEvent() {} });
    const running = stream.run(stop.signal).catch(() => {});
    await vi.waitUntil(() => requests.length >= 3, { timeout: 60_000 });
    stop.abort();
    await running;
    expect(log.warn).not.toHaveBeenCalled();
  });
});
