import { execFileSync } from "node:child_process";
import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { withClient } from "../support/database.ts";
import { LACKS_REDIS } from "../support/redis.ts";
import { expectRefusal, slotwatch, waitFor } from "../support/slotwatch.ts";
import { composeConfig, LACKS_COMPOSE, openStack } from "./compose.ts";

const PASSWORDS = { POSTGRES_PASSWORD: "a/b@c:d", POSTGRES_WEB_PASSWORD: "it's 100%", REDIS_PASSWORD: "0f3a" };
/** With no network the node runs the demo, and dials nobody. */
const DEMO = { ...PASSWORDS, SLOTWATCH_NETWORK: "" };

/** The words that the manual runs in a container. */
function documented(program, firstArgument = "") {
  const pattern = new RegExp(`^docker compose .*? ${program} (?:node )?(${firstArgument}.*) [<>]`, "m");
  return [program, ...pattern.exec(readFileSync("docs/deploying.md", "utf8"))[1].split(" ")];
}

async function bringUp(stack, services) {
  expect(await stack.start("migrate").exited).toMatchObject({ code: 0, stderr: "" });
  const node = stack.start("node");
  for (let count = 0; count < Number(services.worker.deploy.replicas); count++) stack.start("worker");
  stack.start("web");
  for (const name of ["web", "node", "worker"]) await stack.healthy(name);
  return node;
}

const get = async ({ url }, path) => (await fetch(url + path)).json();
const headPast = (stack, slot) =>
  waitFor(`a head past ${slot}`, () => get(stack, "/api/status").then((status) => status.head_slot > slot && status));

describe.skipIf(LACKS_COMPOSE || LACKS_REDIS)("with Compose, redis-server and the system's Postgres", () => {
  test.each(Object.keys(PASSWORDS))("%s has no default", (name) => {
    expect(() => composeConfig({ ...PASSWORDS, [name]: undefined })).toThrow(`set ${name} in .env`);
  });

  test("only the web and p2p ports are published, and the web never gets the owner's password", () => {
    const services = composeConfig(DEMO);
    const ports = Object.entries(services).flatMap(([name, { ports = [] }]) =>
      ports.map((port) => `${name} ${port.target ?? /(\d+)\D*$/.exec(port)[1]}`),
    );
    expect(ports.sort()).toEqual(["node 9000", "node 9000", "node 9001", "web 5059"]);
    expect(JSON.stringify(services.web)).not.toContain(PASSWORDS.POSTGRES_PASSWORD);
  });

  test("the services' commands give a live explorer, whose backup is restored and goes on", async () => {
    const services = composeConfig(DEMO);
    const LEDGER = "/api/v1/validators/7/ledger?from_epoch=0&to_epoch=9";
    const backup = {};
    {
      await using stack = await openStack(services);
      for (const name of ["node", "web"]) expect(await stack.isHealthy(name)).toBe(false);
      const node = await bringUp(stack, services);
      await headPast(stack, 100);
      await expectWebCannotChangeIndex(stack);

      await node.stop();
      const [tar, ...args] = documented("tar", "-c");
      backup.node = execFileSync(tar, args, { cwd: stack.envOf("node").SLOTWATCH_DATA_DIR, maxBuffer: 2 ** 28 });
      const { head_slot } = await get(stack, "/api/status");
      stack.start("node");
      backup.headSlot = (await headPast(stack, head_slot)).head_slot;
      backup.index = stack.inPostgres(documented("pg_dump"));
      backup.ledger = await get(stack, LEDGER);
    }

    await using stack = await openStack(services);
    stack.inPostgres(documented("pg_restore"), backup.index);
    const [tar, ...args] = documented("tar", "-x");
    execFileSync(tar, args, { cwd: stack.envOf("node").SLOTWATCH_DATA_DIR, input: backup.node });
    await bringUp(stack, services);
    expect(await headPast(stack, backup.headSlot + 1)).toMatchObject({
      unexplained_entries: 0,
      coverage: { rewards: [{ first_slot: 0 }] },
    });
    expect(backup.ledger.data).toHaveLength(10);
    expect(await get(stack, LEDGER)).toEqual(backup.ledger);
    await slotwatch(["verify"], { env: stack.envOf("web") });
  });
});

async function expectWebCannotChangeIndex(stack) {
  const url = new URL(stack.envOf("web").SLOTWATCH_DATABASE_URL);
  url.password = encodeURIComponent(PASSWORDS.POSTGRES_WEB_PASSWORD);
  await withClient(url.href, async (client) => {
    for (const statement of ["DELETE FROM blocks", "CREATE TABLE mine ()"]) {
      await expect(client.query(statement), statement).rejects.toThrow(/permission denied/);
    }
    const writable = await client.query(
      "SELECT tablename FROM pg_tables WHERE schemaname = 'public' AND has_table_privilege(schemaname || '.' || tablename, 'INSERT, UPDATE, DELETE') ORDER BY 1",
    );
    expect(writable.rows.map(({ tablename }) => tablename)).toEqual(["alert_targets", "alerts", "dashboards"]);
  });
  for (const path of ["/", "/slots/90", "/epochs/5", "/validators/7", "/charts", "/dashboard/0-9", "/metrics"]) {
    expect((await fetch(stack.url + path)).status, path).toBe(200);
  }
  const env = stack.envOf("migrate");
  await expectRefusal(["db", "migrate", "--web-role", "slotwatch"], /can change the whole database already/, { env });
}
