import { connect } from "node:net";
import { parse } from "csv-parse/sync";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { referenceDatabase, withClient } from "../support/database.ts";
import { LACKS_REDIS, startRedis } from "../support/redis.ts";
import { scratchDir } from "../support/scratch.ts";
import { expectRefusal, startServer, waitFor } from "../support/slotwatch.ts";

const LIMIT = 40;
const FINAL = "public, max-age=3600, immutable";
const ORIGIN = "https://app.example";

let databaseUrl;
let server;
let clients = 0;

const serve = (...flags) =>
  startServer(["serve", "--database-url", databaseUrl, "--data-dir", scratchDir(), "--rate-limit", LIMIT, ...flags]);
const sql = (text) => withClient(databaseUrl, (client) => client.query(text));

beforeAll(async () => {
  databaseUrl = await referenceDatabase();
  server = await serve(
    ...["--trusted-proxies", "127.0.0.1,10.0.0.0/8", "--cors-origins", `${ORIGIN}/`],
    ...["--statement-timeout", 3, "--metrics-token", "for-prometheus"],
  );
});
afterAll(() => server?.stop());

/** The test plays the proxy, so that each case has a limit of its own. */
function newClient(address = `2001:db8:${++clients}::1`, { url } = server) {
  return async (path, { headers = {}, ...init } = {}) => {
    const response = await fetch(url + path, { ...init, headers: { "x-forwarded-for": address, ...headers } });
    const text = await response.text();
    const header = (name) => response.headers.get(name);
    return { status: response.status, text, header, spent: LIMIT - Number(header("ratelimit-remaining")) };
  };
}
const ask = (path, init) => newClient()(path, init);
const post = (body) => ({ method: "POST", body: JSON.stringify(body) });
const batch = (...calls) =>
  `/api/trpc/${calls.map(([name]) => name)}?batch=1&input=${encodeURIComponent(JSON.stringify({ ...calls.map(([, input]) => input) }))}`;

describe("the rate limit", () => {
  test("refuses every kind of route in its own shape, with Retry-After, and no other client", async () => {
    const client = newClient();
    const replies = await Promise.all(Array.from({ length: LIMIT + 3 }, () => client("/api/v1/slots/5")));
    expect(replies.filter(({ status }) => status === 200)).toHaveLength(LIMIT);

    for (const [path, shape] of [
      ["/api/status", /^{"code":"TOO_MANY_REQUESTS","message":"The rate limit of 40/],
      ["/api/trpc/status", /^{"error":{"message":"The rate limit.*"httpStatus":429/],
      ["/eth/v1/beacon/headers/head", /^{"code":429,"message":"The rate limit/],
      ["/v1/slots/highest", /^{"error":"The rate limit/],
      ["/api/events", /TOO_MANY_REQUESTS/],
      ["/api/nothing", /TOO_MANY_REQUESTS/],
      ["/slots/5", /^The rate limit/],
    ]) {
      const { status, text, header } = await client(path);
      expect([path, status, text, header("cache-control")]).toEqual([
        path,
        429,
        expect.stringMatching(shape),
        "no-store",
      ]);
      expect(header("retry-after")).toMatch(/^([1-9]|[1-5]\d|60)$/);
    }
    expect((await client("/readyz")).status).toBe(200);
    expect((await ask("/api/status")).status).toBe(200);
  });

  test("weighs a request by its route, its batch and its list", async () => {
    const balances = "/eth/v1/beacon/states/head/validator_balances";
    expect((await ask("/api/status")).spent).toBe(1);
    expect((await ask(batch(["status"], ["status"], ["status"]))).spent).toBe(3);
    expect((await ask(balances, post(["1"]))).spent).toBe(5);
    expect((await ask(balances, post(Array(1000).fill("1")))).spent).toBe(15);
    expect(await ask(balances, post(Array(10_000).fill("1")))).toMatchObject({ status: 200, spent: LIMIT });
  });

  test("charges pages for their procedures, also those that were sent at once", async () => {
    const client = newClient();
    // Their own 5 units each would fit, but the first six use the limit up.
    const replies = await Promise.all(Array.from({ length: LIMIT / 5 }, () => client("/slots/5")));
    const statuses = replies.map(({ status }) => status).sort();
    expect([statuses[0], statuses.at(-1)]).toEqual([200, 429]);
  });

  test("a client that hangs up on pipelined requests is still served", async () => {
    await withClient(databaseUrl, async (blocker) => {
      await blocker.query("BEGIN; LOCK TABLE blocks");
      const socket = connect(Number(new URL(server.url).port), "127.0.0.1");
      const request = "GET /api/v1/blocks/656 HTTP/1.1\r\nhost: x\r\nx-forwarded-for: 192.0.2.88\r\n\r\n";
      socket.write(request.repeat(8));
      await waitFor("a request to reach the database", async () => {
        return (await blocker.query("SELECT FROM pg_locks WHERE NOT granted AND relation = 'blocks'::regclass"))
          .rowCount;
      });
      socket.destroy();
    });
    expect((await newClient("192.0.2.88")("/api/v1/blocks/656")).status).toBe(200);
  });

  test("takes an IPv6 network for one client, and believes only what trusted proxies added", async () => {
    const spentBy = async (address) => (await newClient(address)("/api/status")).spent;
    expect([await spentBy("2001:db8:ffff:1::1"), await spentBy("2001:db8:ffff:2::9")]).toEqual([1, 2]);
    expect([await spentBy("192.0.2.1, 192.0.2.9"), await spentBy("192.0.2.2, 192.0.2.9, 10.1.1.1")]).toEqual([1, 2]);
  });

  test.skipIf(LACKS_REDIS)("is shared through Redis, and holds while Redis does not answer", async () => {
    await using redis = await startRedis();
    const servers = await Promise.all([serve("--redis-url", redis.url), serve("--redis-url", redis.url)]);
    await using first = servers[0];
    await using second = servers[1];
    // These trust no proxy, so the changing addresses are one client.
    const askOne = (one) => newClient(undefined, one)("/api/status");
    expect([(await askOne(first)).spent, (await askOne(second)).spent, (await askOne(first)).spent]).toEqual([1, 2, 3]);

    process.kill(redis.pid, "SIGSTOP");
    const statuses = [];
    for (let count = 0; count <= LIMIT; count++) statuses.push((await askOne(first)).status);
    expect(statuses).toEqual([...Array(LIMIT).fill(200), 429]);

    process.kill(redis.pid, "SIGCONT");
    await waitFor("Redis to be used again", () =>
      /until Redis is back.*through Redis again/s.test(first.output.stdout),
    );
    await redis.client.flushall();
    expect([(await askOne(first)).spent, (await askOne(second)).spent]).toEqual([1, 2]);
  });
});

describe("caps", () => {
  const tooLong = " ".repeat(2 ** 21 + 1);

  test.each(["/api/v1/validators/summary", "/api/trpc/ledger.summary", "/eth/v1/beacon/rewards/attestations/3"])(
    "%s refuses a large body, declared or not",
    async (path) => {
      for (const body of [tooLong, new Blob([tooLong]).stream()]) {
        const reply = await ask(path, { method: "POST", body, duplex: "half" });
        expect(reply).toMatchObject({ status: 413, text: expect.stringContaining("exceeds 2097152 bytes") });
      }
    },
  );

  test.each([
    ["a page's body", "/", { method: "POST", body: tooLong }, 413, "exceeds"],
    ["a batch", batch(...Array(11).fill(["status"])), {}, 400, "at most 10 calls"],
    ["a URL", `/api/v1/search?q=${"1".repeat(20_000)}`, {}, 400, "exceed 16384 bytes"],
    ["a page's broken escape", "/slots/%e0%a4%a", {}, 400, "percent escape"],
    ["a body that is no object", "/api/v1/validators/summary", post([1]), 400, "JSON object"],
    ["an unknown format", "/api/v1/slots/1?format=csv", {}, 400, "format: expected json"],
    ["a wrong method", "/api/status", { method: "DELETE" }, 405, "takes GET"],
  ])("%s is refused with the cause", async (_, path, init, status, cause) => {
    expect(await ask(path, init)).toMatchObject({ status, text: expect.stringContaining(cause) });
  });

  test.each([
    "TRACE /api/status HTTP/1.1",
    "TRACE /v1/x HTTP/1.1",
    "OPTIONS * HTTP/1.1",
    "GET //x:y/ HTTP/1.1",
    "hello",
  ])("%s is no fault", async (line) => {
    const socket = connect(Number(new URL(server.url).port), "127.0.0.1");
    socket.write(`${line}\r\nhost: x\r\nx-forwarded-for: 192.0.2.77\r\nconnection: close\r\n\r\n`);
    expect((await socket.toArray()).join("")).toMatch(/^HTTP\/1.1 [34]\d\d /);
  });

  test("a statement that runs too long gives a 503 without the database's words", async () => {
    await withClient(databaseUrl, async (blocker) => {
      await blocker.query("BEGIN; LOCK TABLE blocks");
      const paths = [
        "/api/v1/blocks/655",
        "/eth/v1/beacon/headers/655",
        '/api/trpc/blocks.get?input={"block_id":"655"}',
      ];
      for (const { status, text, header } of await Promise.all(paths.map((path) => ask(path)))) {
        expect([status, text, header("retry-after")]).toEqual([503, expect.stringContaining("took too long"), "5"]);
        expect(text).not.toMatch(/statement|prisma|57014/i);
      }
    });
    expect((await ask("/api/v1/blocks/655")).status).toBe(200);
  });
});

describe("cache headers", () => {
  const cachingOf = async (path, init) => (await ask(path, init)).header("cache-control");
  const block = (block_id) => ["packing.get", { block_id }];

  test.each([
    ["/eth/v1/beacon/headers/100", FINAL],
    ["/eth/v1/validator/duties/proposer/79", FINAL],
    ["/eth/v1/validator/duties/proposer/80", "no-cache"],
    ["/eth/v1/beacon/headers/650", "no-cache"],
    ["/eth/v1/beacon/headers/finalized", "no-cache"],
    ...["", "/packing", "/operations", "/attestations", "/attestations/0"].map((part) => [
      `/api/v1/blocks/100${part}`,
      FINAL,
    ]),
    ...["", "/slots", "/rewards", "/misses"].map((part) => [`/api/v1/epochs/30${part}`, FINAL]),
    ["/api/v1/slots/100", FINAL],
    ["/v1/blocks/100", FINAL],
    ["/api/v1/validators/5/ledger?to_epoch=30", FINAL],
    ["/api/v1/validators/5/attestations?to_epoch=30", FINAL],
    ["/api/v1/blocks/finalized", "no-cache"],
    ["/api/v1/blocks/650", "no-cache"],
    ["/api/v1/blocks/293/blobs", "no-cache"],
    ["/api/v1/slots/650", "no-cache"],
    // Its votes are paid in an epoch that is not final.
    ["/api/v1/epochs/79", "no-cache"],
    ["/api/v1/validators/5/ledger?to_epoch=79", "no-cache"],
    ["/api/v1/validators/5/ledger?from_epoch=3", "no-cache"],
    ["/api/v1/validators/5", "no-cache"],
    ["/api/status", "no-cache"],
    ["/api/v1/blocks/304", "no-store"],
    [batch(block("100"), block("101")), FINAL],
    [batch(block("100"), block("head")), "no-cache"],
    [batch(block("100"), block("nonsense")), "no-store"],
  ])("%s is %s", async (path, caching) => {
    expect(await cachingOf(path)).toBe(caching);
  });

  test("what is kept holds nothing of one client's", async () => {
    const path = "/eth/v1/beacon/headers/100";
    expect((await ask(path)).header("ratelimit-remaining")).toBeNull();
    expect(await cachingOf(path, { headers: { authorization: "Bearer x" } })).toBe("no-store");
    expect(await cachingOf("/slots/100")).toContain("no-store");
  });

  test("a final answer is given again from memory, but not to a request that no cache may serve", async () => {
    const path = "/api/v1/blocks/101";
    const first = await ask(path);
    await sql("UPDATE blocks SET size_bytes = size_bytes + 1 WHERE slot = 101");
    const [again, direct] = [await ask(path), await ask(path, { headers: { authorization: "Bearer x" } })];
    expect([again.text, again.header("cache-control")]).toEqual([first.text, FINAL]);
    expect(JSON.parse(direct.text).data.body.size_bytes).toBe(JSON.parse(first.text).data.body.size_bytes + 1);
  });

  test.each([
    ["retention", "UPDATE chain SET retain_days = 30", "UPDATE chain SET retain_days = NULL"],
    ["the engine", "UPDATE head SET validated_slot = 99", "UPDATE head SET validated_slot = NULL"],
    ["backfill", "UPDATE coverage SET first_slot = 96", "UPDATE coverage SET first_slot = 0"],
  ])("finalized data that %s can still change is not kept", async (_, change, undo) => {
    expect(await cachingOf("/eth/v1/beacon/headers/100")).toBe(FINAL);
    await sql(change);
    const caching = await cachingOf("/eth/v1/beacon/headers/100");
    await sql(undo);
    expect(caching).toBe("no-cache");
  });

  test("nor are votes whose inclusions a replay may yet fill in", async () => {
    const paths = ["/api/v1/epochs/50", "/api/v1/validators/5/attestations?from_epoch=45&to_epoch=55"];
    for (const known of [false, true]) {
      await sql(`UPDATE settlements SET inclusions_known = ${known} WHERE epoch = 51`);
      for (const path of paths) expect(await cachingOf(path)).toBe(known ? FINAL : "no-cache");
    }
  });
});

test("every reply has the security headers, and a page's scripts its own nonce", async () => {
  for (const path of ["/", "/api/status", "/eth/nothing", "/nothing", "/icon.svg"]) {
    const { header } = await ask(path);
    expect([path, header("x-content-type-options"), header("x-frame-options")]).toEqual([path, "nosniff", "DENY"]);
    expect(header("content-security-policy")).toContain("frame-ancestors 'none'");
  }
  const nonceOf = ({ header }) => /script-src 'self' 'nonce-([^']+)';/.exec(header("content-security-policy"))[1];
  const page = await ask("/", { headers: { "content-security-policy": "script-src 'nonce-mine'" } });
  expect(page.text.match(/<script[^>]*>/g).filter((tag) => !tag.includes(`nonce="${nonceOf(page)}"`))).toEqual([]);
  expect(nonceOf(await ask("/"))).not.toBe(nonceOf(page));
});

test("a trailing slash is ignored, HEAD has the status of GET, and a 405 lists the methods", async () => {
  expect((await ask("/api/v1/slots/5/")).text).toBe((await ask("/api/v1/slots/5")).text);
  for (const path of ["/api/v1/slots/5", "/api/trpc/status", "/slots/5"]) {
    expect(await ask(path, { method: "HEAD" })).toMatchObject({ status: 200, text: "" });
  }
  const { status, header } = await ask("/eth/v1/beacon/states/5/validator_balances", { method: "PUT" });
  expect([status, header("allow")]).toEqual([405, "GET, POST"]);
});

test("the icon is also where a browser looks for it unasked", async () => {
  const { text, header } = await ask("/favicon.ico");
  expect([header("content-type"), text]).toEqual(["image/svg+xml", (await ask("/icon.svg")).text]);
});

test("CORS lets the listed origins read the APIs, errors too, and nobody the pages", async () => {
  const granted = async (path, origin, method = "GET") =>
    (await ask(path, { method, headers: { origin } })).header("access-control-allow-origin");
  expect(await granted("/api/status", ORIGIN)).toBe(ORIGIN);
  expect(await granted("/eth/nothing", ORIGIN)).toBe(ORIGIN);
  expect(await granted("/api/v1/validators/summary", ORIGIN, "OPTIONS")).toBe(ORIGIN);
  expect(await granted("/api/status", `${ORIGIN}.net`)).toBeNull();
  expect(await granted("/", ORIGIN)).toBeNull();
  expect((await ask("/api/trpc/status")).header("vary")).toMatch(/^origin, trpc-accept/);
});

test("--metrics-token closes /metrics", async () => {
  const statusWith = async (token) => (await ask("/metrics", { headers: { authorization: `Bearer ${token}` } })).status;
  expect([await statusWith("wrong"), await statusWith("for-prometheus")]).toEqual([401, 200]);
});

test("a list as CSV has the rows of its JSON, and links to the next page", async () => {
  const { text, header } = await ask("/api/v1/withdrawals?limit=3&format=csv");
  const { data, next_cursor } = JSON.parse((await ask("/api/v1/withdrawals?limit=3")).text);
  expect(parse(text, { columns: true })).toMatchObject(
    data.map(({ slot, amount }) => ({ slot: String(slot), amount })),
  );
  expect(header("content-disposition")).toMatch(/^attachment; filename="[\w-]*withdrawals\.csv"$/);
  expect(header("link")).toBe(`<?limit=3&format=csv&cursor=${encodeURIComponent(next_cursor)}>; rel="next"`);
});

test.each([
  ["--trusted-proxies", "10.0.0.0/33", /IP address, or a range/],
  ["--cors-origins", "https://app.example/path", /origin such as/],
])("%s %s is refused", (flag, value, message) => expectRefusal(["serve", flag, value], message));
