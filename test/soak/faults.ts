import { readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { toHex } from "../../core/bytes.ts";
import { Lanes } from "../../core/queue/lanes.ts";
import { query } from "../support/database.ts";
import { SILENT } from "../support/pipeline.ts";
import { findRole, killIfAlive } from "../support/processes.ts";

/**
 * Every kind of fault that the soak draws. `strike` gets the installation and the round, and may return what ends the
 * fault. `weight` is how often it is drawn; those that take long to heal are rarer.
 *
 * - `needs` limits it to one source or queue.
 * - `stopped` has it strike while slotwatch is down, between a stop and a start.
 * - `losesEnvelopes` allows final payloads to be left out of the index.
 * - `topic` is that of the notice that it has to bring if it lasts.
 */

/** Sets properties until the fault ends. */
function holding(target, changes) {
  const before = Object.fromEntries(Object.keys(changes).map((key) => [key, target[key]]));
  Object.assign(target, changes);
  return () => Object.assign(target, before);
}

const beacon = (changes, more) => ({
  weight: 3,
  needs: "beacon",
  strike: (site, round) => holding(site.beacon.faults, typeof changes === "function" ? changes(round) : changes),
  ...more,
});
const engine = (changes, more) => ({ weight: 2, strike: (site) => holding(site.engine, changes), ...more });
const peer = (options) => ({
  weight: 6,
  needs: "peers",
  losesEnvelopes: true,
  strike: (_, round) => void round.peers.push(options),
});

const kill = (role) => ({
  weight: 1,
  strike: ({ server }) => void [findRole(server.child.pid, role)].map((found) => found && killIfAlive(found.pid)),
});

function freeze(pid) {
  killIfAlive(pid, "SIGSTOP");
  return () => killIfAlive(pid, "SIGCONT");
}

const damage = (pattern, harm) => ({
  weight: 0.6,
  stopped: true,
  strike({ dataDir }, { pick }) {
    const files = readdirSync(join(dataDir, "node"), { recursive: true }).filter((file) => pattern.test(file));
    if (files.length > 0) harm(join(dataDir, "node", pick(files.sort())));
  },
});

function flipBit(path) {
  const bytes = readFileSync(path);
  bytes[bytes.length >> 1] ^= 1;
  writeFileSync(path, bytes);
}

/** Has every write of a block fail with this SQLSTATE. */
const failingWrites = (code, more) => ({
  weight: 2,
  async strike({ databaseUrl }) {
    const name = `fail_${code}`;
    await query(
      databaseUrl,
      `CREATE OR REPLACE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN RAISE SQLSTATE '${code}'; END $$;
      CREATE OR REPLACE TRIGGER ${name} BEFORE INSERT ON blocks EXECUTE FUNCTION ${name}()`,
    );
    return () => query(databaseUrl, `DROP TRIGGER IF EXISTS ${name} ON blocks`);
  },
  // A silent connection may hold the table until it is found out.
  first: true,
  ...more,
});

const refusing = (name, more) => ({
  weight: 2,
  strike({ links }) {
    links[name].cut();
    return holding(links[name], { state: "refusing" });
  },
  ...more,
});

const silentConnection = (name, more) => ({
  weight: 1,
  strike: ({ links }, { pick }) => links[name].silence((all) => (all.length > 0 ? [pick(all)] : [])),
  ...more,
});

const payloadHashOf = ({ signed }) => toHex(signed.message.body.signedExecutionPayloadBid.message.blockHash);

const badAccessList = (client) => ({
  weight: 2,
  strike: (site, { blocks, pick }) =>
    holding(site.engine, { client, badAccessLists: new Set([payloadHashOf(pick(blocks))]) }),
});

export const FAULTS = {
  "beacon node is down": {
    weight: 2,
    needs: "beacon",
    topic: "source",
    async strike(site) {
      await site.beacon.stop();
      return () => site.beacon.restart();
    },
  },
  "beacon node hangs": beacon({ hang: /./ }, { topic: "source" }),
  "beacon node refuses the credentials": beacon({ credentials: { basic: "other:user" } }, { topic: "source" }),
  "beacon node is on another chain": beacon({ wrongNetwork: true }),
  "beacon node fails now and then": beacon({ error: { status: 500, every: 3 } }),
  "beacon node limits our rate": beacon({ rateLimit: { requests: 5, windowMs: 1000 } }),
  "beacon node is syncing": beacon({ syncing: true, behind: 3 }),
  "beacon node drops events": beacon({ dropEvents: true }),
  "beacon node's event stream stalls": beacon({ stallStream: true }),
  "beacon node is late with blocks": beacon({ lateBlocks: 2 }),
  "beacon node serves a forged block": beacon(({ blocks, pick }) => ({ badBlock: pick(blocks).slot })),
  "beacon node holds an envelope back": beacon(({ blocks }) => ({ heldEnvelopes: new Set([blocks[0].slot]) })),
  "beacon node drops a state halfway": beacon({ droppedStates: 1 }, { weight: 1 }),
  "Teku refuses our Host": beacon({ client: "teku" }, { topic: "source" }),
  "Caplin has pruned envelopes": beacon({ client: "caplin" }, { losesEnvelopes: true }),
  "Prysm has pruned payloads": beacon({ client: "prysm" }, { losesEnvelopes: true }),

  "peer is Caplin, without old envelopes": peer({ client: "caplin" }),
  "peer is Prysm, without old payloads": peer({ client: "prysm" }),
  "peer withholds blocks": peer({ lies: () => ({ block: () => null }) }),
  "peer withholds envelopes": peer({ lies: () => ({ envelope: () => null }) }),

  "engine is offline": engine({ offline: true }, { topic: "engine" }),
  "engine hangs": engine({ hangs: true }, { topic: "engine" }),
  "engine refuses the JWT": engine({ refusesJwt: true }, { topic: "engine" }),
  "engine is syncing": engine({ syncing: true }),
  "engine fails every payload": engine({ payloadError: -32603 }),
  "Besu answers -32602 for one payload": badAccessList("besu"),
  "nimbus-eth1 answers -32602 for one payload": badAccessList("nimbus-eth1"),

  "database connections break": { weight: 3, strike: ({ links }) => links.database.cut() },
  "database refuses connections": refusing("database"),
  "one database connection goes silent": silentConnection("database"),
  "all database connections go silent": { weight: 0.5, strike: ({ links }) => links.database.silence() },
  "database is out of disk": failingWrites("53100", { topic: "database" }),
  "database is read-only": failingWrites("25006", { topic: "database" }),
  "jobs fail": failingWrites("23514", { topic: "queue" }),
  "database is restored under a running node": {
    weight: 0.4,
    first: true,
    strike: (site, { pick }) => site.restore(pick(site.backups.slice(-2))),
  },
  "database is restored from an older backup": {
    weight: 0.6,
    stopped: true,
    strike: (site, { pick }) => site.restore(pick(site.backups.slice(-2))),
  },

  "Redis is frozen": { weight: 4, needs: "redis", topic: "queue", strike: ({ redis }) => freeze(redis.pid) },
  "Redis is flushed": { weight: 4, needs: "redis", strike: ({ redis }) => void redis.client.flushall() },
  "Redis refuses connections": refusing("redis", { weight: 4, needs: "redis", topic: "queue" }),
  "one Redis connection goes silent": silentConnection("redis", { weight: 2, needs: "redis" }),
  "a job of an older format is queued": {
    weight: 3,
    first: true,
    async strike({ databaseUrl, redis, setup }, { blocks, pick }) {
      const [{ index_id: indexId }] = await query(databaseUrl, "SELECT index_id FROM chain");
      const lanes = new Lanes({ databaseUrl, redisUrl: setup.queue === "redis" && redis.url, indexId }, {}, SILENT);
      const { slot, root } = pick(blocks);
      const options = { jobId: `block-${slot}-${root}`, removeOnComplete: true, delay: 1500 };
      await lanes.use("index", (queue) => queue.add("block", { type: "block", older: true }, options));
      await lanes.close();
    },
  },

  "disk is full": {
    weight: 4,
    topic: "disk",
    strike: ({ disk }) => disk.fill() ?? disk.free,
  },
  "a snapshot has a flipped bit": damage(/^states\/.*(ssz_snappy|inclusions)$/, flipBit),
  "a snapshot is cut short": damage(/^states\/.*ssz_snappy$/, (path) => truncateSync(path, 100)),
  "the manifest is empty": damage(/^manifest/, truncateSync),
  "the manifest is missing": damage(/^manifest/, rmSync),
  "a block's or an envelope's file is empty": damage(/^(blocks|envelopes)\/.*ssz_snappy$/, truncateSync),

  "node is killed": kill("node"),
  "worker is killed": kill("worker"),
  "web is killed": kill("web"),
  "worker is frozen": {
    weight: 2,
    strike: ({ server }) => [findRole(server.child.pid, "worker")].map((found) => found && freeze(found.pid))[0],
  },
  "everything is killed": { weight: 0.6, stopped: true, signal: "SIGKILL", strike() {} },
};
