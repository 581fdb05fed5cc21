import { describeError } from "../../../core/errors.ts";
import type { ExpectedNetwork } from "../../../node/config/network-mismatch.ts";
import { probeEngine } from "../../../node/engine/probe.ts";
import { probeBeaconApi } from "../../../node/sources/beacon-api/client/probe.ts";
import { planMonitor, planNode, type run } from "../commands.ts";
import { findLockHolder } from "../data-dir.ts";
import type { EngineFlags } from "../flags/node.ts";
import { DEFAULT_DATA_DIR, DEMO_DATA_DIR } from "../flags/storage.ts";
import type { SourceChoice } from "../roles/node.ts";
import { checkRedis, readEngineSettings } from "../servers.ts";
import type { ShardFlags } from "../shards/flags.ts";
import { type ClockReading, examineClock } from "./clock.ts";
import { type DatabaseReport, examineDatabase } from "./database.ts";
import { attempt, broken, formatLine, good, type Outcome, unknown } from "./line.ts";
import { examineDisk, examinePort } from "./machine.ts";
import { examineIndexedChain, examineStart, readFlaggedNetwork } from "./sources.ts";

type RunFlags = Parameters<typeof run>[0] & EngineFlags & ShardFlags;

/** What the checks have learnt so far, for those that follow. */
interface Known {
  /** Absent if the flags are refused. */
  source?: SourceChoice;
  network: ExpectedNetwork | null;
  database: Omit<DatabaseReport, "outcomes">;
  clocks: ClockReading[];
  /** The beacon nodes that answered, and are on the right chain. */
  liveUrls: string[];
}

/** Tries what `run` would need with these flags, and changes nothing. */
export async function doctor(flags: RunFlags): Promise<void> {
  const known: Known = { network: null, database: {}, clocks: [], liveUrls: [] };
  const outcomes: Outcome[] = [];
  async function report(checks: Record<string, () => Promise<Outcome[]>>): Promise<void> {
    const running = Object.entries(checks).map(([subject, check]) => ({ subject, done: attempt(check) }));
    for (const { subject, done } of running) {
      for (const outcome of await done) {
        outcomes.push(outcome);
        console.log(formatLine(subject, outcome));
      }
    }
  }

  await report({ flags: () => examineFlags(flags, known) });
  const dataDir = flags.dataDir || (known.source?.type === "demo" ? DEMO_DATA_DIR : DEFAULT_DATA_DIR);
  let holder: number | null = null;
  await report({
    disk: async () => {
      holder = findLockHolder(dataDir);
      return [examineDisk(dataDir)];
    },
  });
  await report({
    http: async () => [await examinePort(flags, holder !== null)],
    database: () => examineIndex(flags, dataDir, known),
    redis: async () => (flags.redisUrl ? [await examineRedis(flags.redisUrl)] : []),
  });
  // Runs before the remaining checks, which need the network: only a beacon node may be able to name it.
  await report({ source: () => examineSource(known, holder !== null) });
  await report({
    start: async () => {
      const { source, network: expected, liveUrls, database } = known;
      const settings = source && "settings" in source ? source.settings : null;
      return examineStart(settings, { dataDir, chain: database.chain, expected, liveUrls });
    },
    engine: async () => {
      const engine = await readEngineSettings(flags);
      return engine ? [await probeEngine(engine, { config: known.network?.config })] : [];
    },
    execution: async () => (flags.executionRpc ? [unknown("--execution-rpc is not tried")] : []),
    clock: async () => examineClock(known.clocks),
    running: async () => describeRunning(holder, known),
  });

  const count = (ok: Outcome["ok"]) => outcomes.filter((outcome) => outcome.ok === ok).length;
  console.log(`\n${count(true)} ok, ${count(false)} broken, ${count(null)} unknown`);
  if (count(false) > 0) process.exitCode = 1;
}

async function examineFlags(flags: RunFlags, known: Known): Promise<Outcome[]> {
  const { source } = await planNode(flags);
  if (source && "settings" in source) known.network = await readFlaggedNetwork(source.settings);
  known.source = source;
  await planMonitor(flags, { isWholeInstallation: true });
  return [good("they go together")];
}

async function examineIndex(flags: RunFlags, dataDir: string, known: Known): Promise<Outcome[]> {
  const { outcomes, ...database } = await examineDatabase(flags, dataDir);
  const { chain, clock } = database;
  known.database = database;
  if (clock) known.clocks.push(clock);
  if (chain === undefined || !known.source) return outcomes;
  const held = examineIndexedChain(chain, known.source.type === "demo" ? "demo" : known.network);
  if (chain && held.ok) known.network = { ...chain, config: known.network?.config ?? chain.config };
  return [...outcomes, held];
}

function examineRedis(url: string): Promise<Outcome> {
  return checkRedis(url).then(
    () => good("--redis-url answers"),
    (error) => broken(`${describeError(error)}; check the URL and that Redis runs, or drop it for a queue in Postgres`),
  );
}

async function examineSource(known: Known, isRunning: boolean): Promise<Outcome[]> {
  const { source } = known;
  if (source?.type === "demo") return [good("the built-in demo chain; for a real one, pass --network or --beacon-api")];
  if (source?.type === "p2p") {
    const { probePeering } = await import("../../../node/sources/p2p/probe.ts");
    const port = `/tcp/${source.settings.listen.port}/`;
    const isListening = isRunning && known.database.p2pAddresses?.some((address) => address.includes(port));
    return probePeering(source.settings, { isListening });
  }
  if (source?.type !== "network") return [unknown("not tried until the flags are right")];

  const expected = known.network;
  const probe = async (url: string) => ({ url, ...(await probeBeaconApi(url, { expected })) });
  const findings = await Promise.all(source.settings.urls.map(probe));
  for (const { url, clock, network } of findings) {
    if (clock) known.clocks.push({ ...clock, host: new URL(url).hostname });
    if (network) known.liveUrls.push(url);
    if (network && known.network?.genesisTime === undefined) known.network = network;
  }
  return findings;
}

/** If no slotwatch holds the data directory, a notice that the node is not running is expected, and is left out. */
function describeRunning(holder: number | null, { database: { notices = [] } }: Known): Outcome[] {
  const shown = notices.filter(({ topic }) => holder !== null || topic !== "process");
  const lines = shown.map(({ message }) => broken(message));
  return holder === null ? lines : [good(`a slotwatch (process ${holder}) has the data directory`), ...lines];
}
