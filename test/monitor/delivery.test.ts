import { createHmac } from "node:crypto";
import { expect, test } from "vitest";
import { openDatabase } from "../../core/db/client.ts";
import { send } from "../../core/monitor/alerts/send.ts";
import { DEFAULT_SETTINGS } from "../../core/monitor/alerts/settings.ts";
import { runMonitor } from "../../worker/monitor/run-monitor.ts";
import { referenceDatabase } from "../support/database.ts";
import { SILENT } from "../support/pipeline.ts";
import { LACKS_REDIS, startRedis } from "../support/redis.ts";
import { expectRefusal, slotwatch, waitFor } from "../support/slotwatch.ts";
import { scratchFile, startMailServer, startReceiver } from "./receivers.ts";

const KEY = Buffer.from("a key that both ends know");

function allTargets(receiver, mail) {
  return [
    { type: "webhook", url: `${receiver.url}/webhook`, secret: `whsec_${KEY.toString("base64")}` },
    { type: "slack", url: `${receiver.url}/slack/SECRET` },
    { type: "discord", url: `${receiver.url}/discord/SECRET` },
    { type: "telegram", url: `${receiver.url}/telegram/`, token: "12:SECRET", chat_id: "-1001" },
    { type: "ntfy", url: `${receiver.url}/topic`, token: "tk_SECRET" },
    {
      type: "smtp",
      url: `smtp://me:p%40SECRET@127.0.0.1:${mail.port}`,
      from: "sw@a.test",
      to: ["x@a.test", "y@a.test"],
    },
  ];
}

test("`alerts test` reaches each kind of target in its own form", async () => {
  await using receiver = await startReceiver();
  await using mail = await startMailServer("p@SECRET");
  const { stdout } = await slotwatch([
    "alerts",
    "test",
    "--alerts-file",
    scratchFile({ targets: allTargets(receiver, mail) }),
  ]);
  expect(stdout.match(/: sent$/gm)).toHaveLength(6);

  const [{ headers, body }] = receiver.to("/webhook");
  const signed = `${headers["webhook-id"]}.${headers["webhook-timestamp"]}.${body}`;
  expect(headers["webhook-signature"]).toBe(`v1,${createHmac("sha256", KEY).update(signed).digest("base64")}`);
  expect(JSON.parse(body)).toMatchObject({ id: headers["webhook-id"], kind: "test", corrects: null });

  const trial = expect.stringContaining("A trial alert");
  expect(receiver.taken("/slack/SECRET")).toMatchObject([{ text: trial }]);
  expect(receiver.taken("/discord/SECRET")).toMatchObject([{ content: trial }]);
  expect(receiver.taken("/telegram/bot12:SECRET/sendMessage")).toEqual([{ chat_id: "-1001", text: trial }]);
  const [ntfy] = receiver.to("/topic");
  expect([ntfy.url.searchParams.get("title"), ntfy.headers.authorization]).toEqual([trial, "Bearer tk_SECRET"]);
  expect(mail.mails).toEqual([
    { to: ["x@a.test", "y@a.test"], text: expect.stringContaining("Subject: A trial alert") },
  ]);
});

test("it names the targets that fail, follows no redirect, and prints no secret", async () => {
  await using receiver = await startReceiver();
  await using mail = await startMailServer("another");
  receiver.answers["/slack/SECRET"] = [[404]];
  receiver.answers["/discord/SECRET"] = [[307, { location: `${receiver.url}/elsewhere` }]];
  const file = scratchFile({ targets: allTargets(receiver, mail) });
  const { stdout, stderr } = await expectRefusal(["alerts", "test", "--alerts-file", file], /3 of 6 targets/);
  expect(stdout.match(/failed: .*/g)).toEqual(["failed: HTTP 404", "failed: HTTP 307", "failed: SMTP 535"]);
  expect(stdout + stderr).not.toContain("SECRET");
  expect(receiver.to("/elsewhere")).toEqual([]);
});

test("a label is never markup or a mention", async () => {
  await using receiver = await startReceiver();
  const message = { title: "Zürich", text: "<!channel> @everyone [a](b) *c*", kind: "offline" };
  for (const type of ["slack", "discord"])
    expect(await send({ type, url: `${receiver.url}/${type}` }, message)).toBe(null);
  expect(receiver.taken("/slack")).toEqual([{ text: "Zürich\n&lt;!channel&gt; @everyone [a](b) *c*", mrkdwn: false }]);
  expect(receiver.taken("/discord")).toEqual([
    { content: "Zürich\n\\<!channel\\> @everyone \\[a\\](b) \\*c\\*", allowed_mentions: { parse: [] } },
  ]);
});

/** Two monitors on the reference index, in this process. */
async function startMonitors(targets, redisUrl) {
  const databaseUrl = await referenceDatabase();
  const [db, stop] = [openDatabase(databaseUrl), new AbortController()];
  const settings = { ...DEFAULT_SETTINGS, targets };
  const options = { databaseUrl, redisUrl, list: () => null, settings: () => settings, trackingThreshold: 0 };
  const running = [1, 2].map(() => runMonitor(options, { db, log: SILENT, signal: stop.signal }));
  return {
    raise: (...kinds) =>
      db.alert.createMany({ data: kinds.map((kind) => ({ kind, title: kind, text: "", events: [], eventCount: 0 })) }),
    settled: (count) =>
      waitFor("the deliveries", async () => {
        const rows = await db.alertDelivery.findMany({
          where: { state: { not: "pending" } },
          orderBy: [{ target: "asc" }, { alertId: "asc" }],
        });
        return (
          rows.length === count &&
          rows.map(({ target, state, attempts, lastError }) => [target, state, attempts, lastError])
        );
      }),
    async [Symbol.asyncDispose]() {
      stop.abort();
      await Promise.allSettled(running);
      await db.$disconnect();
    },
  };
}

const webhook = (receiver, name, more) => ({
  type: "webhook",
  name,
  url: `${receiver.url}/${name}`,
  secret: "s",
  ...more,
});

test("a target that fails is tried again and in order, holds up no other, and gets only its kinds", async () => {
  await using receiver = await startReceiver();
  receiver.answers["/flaky"] = [[503], [429, { "retry-after": "1" }]];
  receiver.answers["/gone"] = [[410]];
  const targets = [
    webhook(receiver, "flaky"),
    webhook(receiver, "gone"),
    webhook(receiver, "picky", { kinds: ["online"] }),
  ];
  await using monitors = await startMonitors(targets);
  await monitors.raise("offline", "online");

  expect(await monitors.settled(5)).toEqual([
    ["flaky", "sent", 3, "HTTP 429"],
    ["flaky", "sent", 1, null],
    ["gone", "failed", 1, "HTTP 410"],
    ["gone", "sent", 1, null],
    ["picky", "sent", 1, null],
  ]);
  expect(receiver.taken("/flaky").map(({ kind }) => kind)).toEqual(["offline", "online"]);
  expect(
    new Set(
      receiver
        .to("/flaky")
        .slice(0, 3)
        .map(({ headers }) => headers["webhook-id"]),
    ).size,
  ).toBe(1);
  expect(receiver.taken("/picky").map(({ kind }) => kind)).toEqual(["online"]);
});

test.skipIf(LACKS_REDIS)("a flushed Redis loses no alert, and a slashing waits behind no other", async () => {
  await using receiver = await startReceiver();
  await using redis = await startRedis();
  receiver.answers["/hook"] = [[429, { "retry-after": "300" }]];
  await using monitors = await startMonitors([webhook(receiver, "hook")], redis.url);
  await monitors.raise("offline");
  await waitFor("the retry to be put off", async () => (await redis.client.keys("*:delayed")).length);
  await monitors.raise("slashed");
  await monitors.settled(1);
  await redis.client.flushall();
  await monitors.settled(2);
  expect(receiver.taken("/hook").map(({ kind }) => kind)).toEqual(["slashed", "offline"]);
});
