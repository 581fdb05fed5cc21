import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { inject } from "vitest";
import { startPeer } from "../p2p/test-peer.ts";
import { startBeaconServer } from "../support/beacon-server.ts";
import { backUp, emptyDatabase, query } from "../support/database.ts";
import { startEngine } from "../support/engine.ts";
import { startLink } from "../support/link.ts";
import { descendantsOf, killIfAlive } from "../support/processes.ts";
import { startRedis } from "../support/redis.ts";
import { startServer } from "../support/slotwatch.ts";
import { mountSmallDisk } from "../support/small-disk.ts";

/** The longest that any fault may take to heal. A role's longest pause before a restart is a minute. */
const HEALING_MS = 240_000;
const STATUS_MS = 60_000;

/** `slotwatch run`, started from a checkpoint, with all that it depends on within reach of a fault. */
export async function install(chain, startSlot) {
  const cleanup = new AsyncDisposableStack();
  const databaseUrl = await emptyDatabase();
  const redis = cleanup.use(await startRedis());
  const disk = cleanup.use(mountSmallDisk(256));
  const site = {
    ...{ chain, databaseUrl, redis, disk, dataDir: join(disk.path, "data") },
    links: { database: cleanup.use(await startLink(databaseUrl)), redis: cleanup.use(await startLink(redis.url)) },
    beacon: cleanup.use(await startBeaconServer(chain.folder, { slot: startSlot, faults: { droppedStates: 1 } })),
    engine: cleanup.use(await startEngine()),
    /** Each start may take the other source, and the other queue. */
    setup: { source: "beacon", queue: "postgres" },
    backups: [],
    server: null,
    pastOutput: "",

    async start(setup = site.setup) {
      site.setup = setup;
      const source =
        setup.source === "beacon"
          ? ["--beacon-api", site.beacon.url]
          : ["--testnet-dir", chain.folder, "--disable-discovery"];
      const queue = setup.queue === "redis" ? ["--redis-url", site.links.redis.url] : [];
      const storage = ["--database-url", site.links.database.url, "--data-dir", site.dataDir, ...queue];
      site.server = await startServer([...source, ...storage, ...site.engine.flags, "--reconstruct-historic-states"]);
    },

    async stop(signal) {
      const { child } = site.server;
      if (signal === "SIGKILL") for (const { pid } of [child, ...descendantsOf(child.pid)]) killIfAlive(pid);
      site.pastOutput = (await site.server.stop()).stdout.slice(-4000);
    },

    /** Nothing can connect meanwhile, as a copy needs the database to itself. */
    async withDatabaseClosed(task) {
      const name = new URL(databaseUrl).pathname.slice(1);
      const admin = (sql) => query(inject("postgresUrl"), sql);
      await admin(`ALTER DATABASE ${name} ALLOW_CONNECTIONS false`);
      await admin(`SELECT pg_terminate_backend(pid, 5000) FROM pg_stat_activity WHERE datname = '${name}'`);
      await task(name, admin);
      await admin(`ALTER DATABASE ${name} ALLOW_CONNECTIONS true`);
    },

    backUp: () => site.withDatabaseClosed(async () => site.backups.push(await backUp(databaseUrl))),

    restore: (backup) =>
      site.withDatabaseClosed(async (name, admin) => {
        await admin(`DROP DATABASE ${name} WITH (FORCE)`);
        await admin(`CREATE DATABASE ${name} TEMPLATE ${new URL(backup).pathname.slice(1)}`);
      }),

    /** Null while the explorer is down or answers with an error. It must never hang. */
    async status() {
      const signal = AbortSignal.timeout(STATUS_MS);
      const response = await fetch(`${site.server.url}/api/status`, { signal }).catch((error) => {
        if (signal.aborted) throw new Error("the status hangs", { cause: error });
      });
      return response?.ok ? response.json().catch(() => null) : null;
    },

    /** Fails, with the status and the end of the log, if slotwatch ends or never gets there. */
    async until(what, isReached) {
      const { child, output } = site.server;
      let status;
      for (const deadline = Date.now() + HEALING_MS; Date.now() < deadline && child.exitCode === null; ) {
        status = await site.status();
        if (status && (await isReached(status))) return;
        await sleep(200);
      }
      const log = `${site.pastOutput}${output.stdout}${output.stderr}`.slice(-9000);
      throw new Error(`gave up waiting for ${what}\n${JSON.stringify(status)}\n${log}`);
    },

    /** Peers with this tip that dial the node, and dial again when it has dropped them or has been restarted. */
    async startPeers(tip, everyOptions) {
      const peers = [];
      for (const options of everyOptions) peers.push(await startPeer(chain, tip, options));
      return {
        async meet({ p2p_addresses: [address] }) {
          for (const peer of peers) if (address && !peer.remote) await peer.dial({ address }).catch(() => {});
        },
        [Symbol.asyncDispose]: () => Promise.all(peers.map((peer) => peer[Symbol.asyncDispose]())),
      };
    },

    async [Symbol.asyncDispose]() {
      await site.server?.stop();
      await cleanup.disposeAsync();
    },
  };
  return site;
}
