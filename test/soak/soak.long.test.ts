import { setTimeout as sleep } from "node:timers/promises";
import { SLOTS_PER_EPOCH } from "@lodestar/params";
import { expect, test } from "vitest";
import { Random } from "../../node/devnet/random.ts";
import { query } from "../support/database.ts";
import { dumpIndex } from "../support/index.ts";
import { runPipeline } from "../support/pipeline.ts";
import { LACKS_REDIS } from "../support/redis.ts";
import { slotwatch } from "../support/slotwatch.ts";
import { cannotMount } from "../support/small-disk.ts";
import { writeSoakChain } from "./chain.ts";
import { FAULTS } from "./faults.ts";
import { install } from "./installation.ts";

const COUNT = Number(process.env.SOAK_FAULTS ?? 40);
const SEED = Number(process.env.SOAK_SEED ?? 1);
const START_SLOT = 64;
const SLOTS_PER_ROUND = 6;
const MOST_AT_ONCE = 16;
const ROUNDS_PER_BACKUP = 6;

/** The rounds follow from the seed alone. Where in slotwatch's work each fault lands is up to the machine. */
function planRounds() {
  const random = new Random(SEED);
  const rounds = [];
  let setup = { source: "beacon", queue: "postgres" };
  for (let left = COUNT, number = 0; left > 0; left -= rounds.at(-1).names.length, number++) {
    let draws = 0;
    const fraction = () => random.fraction("round", number, draws++);
    const pick = (items) => items[Math.floor(fraction() * items.length)];
    const draw = (size, isAllowed) =>
      Object.entries(FAULTS)
        .filter(([, fault]) => isAllowed(fault))
        // Weighted, and none twice.
        .map(([name, { weight }]) => ({ name, key: fraction() ** (1 / weight) }))
        .sort((a, b) => b.key - a.key)
        .slice(0, size)
        .map(({ name }) => name);
    const fits = ({ needs }) => !needs || Object.values(setup).includes(needs);

    // A fault on its own lasts until the status names it.
    const isAlone = number > 0 && fraction() < 0.15;
    const size = Math.min(left, 2 + Math.floor(fraction() * (MOST_AT_ONCE - 1)));
    let names = isAlone ? draw(1, (fault) => fault.topic && fits(fault)) : draw(size, fits);
    const stopped = names.filter((name) => FAULTS[name].stopped);
    if (stopped.length > 0) {
      setup = { source: pick(["beacon", "beacon", "peers"]), queue: pick(["postgres", "redis"]) };
      names = [...stopped, ...draw(size - stopped.length, (fault) => !fault.stopped && fits(fault))];
    }
    rounds.push({ number, names, setup, isAlone, pick, holdMs: 300 + 2000 * fraction() });
  }
  return rounds;
}

/** Strikes, lets the chain move on, ends the faults, and waits for the index to reach the new head. */
async function playRound(site, { names, setup, isAlone, pick, holdMs }, blocks) {
  const tip = blocks.at(-1);
  const round = { blocks, pick, peers: [] };
  const faults = names.map((name) => FAULTS[name]);
  const stopped = faults.filter(({ stopped }) => stopped);
  if (stopped.length > 0) {
    await site.stop(stopped.find(({ signal }) => signal)?.signal);
    for (const { strike } of stopped) await strike(site, round);
    await site.start(setup);
  }

  const ends = [];
  const running = faults.filter(({ stopped }) => !stopped).sort((a, b) => Number(!a.first) - Number(!b.first));
  for (const { strike } of running) ends.unshift(await strike(site, round));
  site.beacon.reveal(tip.slot);
  const withPeers = (options) => site.startPeers(tip, setup.source === "peers" ? options : []);
  await using faultyPeers = await withPeers(isAlone ? [{}] : round.peers);
  if (isAlone) {
    await site.until(`a notice on ${faults[0].topic}`, async (status) => {
      await faultyPeers.meet(status);
      return status.notices.some(({ topic }) => topic === faults[0].topic);
    });
  } else {
    if (round.peers.length > 0) await faultyPeers.meet((await site.status()) ?? { p2p_addresses: [] });
    await sleep(holdMs);
  }
  for (const end of ends) await end?.();

  await using goodPeer = await withPeers([{}]);
  await site.until(`slot ${tip.slot}`, async (status) => {
    await goodPeer.meet(status);
    return status.head_root === tip.root;
  });
}

/** A clean import, with the envelopes in `payloads` and no others. */
function importCleanly({ genesis, canonical }, payloads) {
  return runPipeline(genesis, async (node) => {
    for (const block of canonical.slice(1)) {
      await node.importBlock(block, { catchingUp: true, withoutEnvelopes: true });
      if (block.envelope && payloads.has(block.root)) await node.importEnvelope(block.envelope, { catchingUp: true });
    }
  });
}

test.skipIf(LACKS_REDIS || cannotMount())(
  `after ${COUNT} faults from seed ${SEED}, the index equals a clean import's`,
  { timeout: 600_000 + COUNT * 10_000 },
  async () => {
    const rounds = planRounds();
    const chain = await writeSoakChain(SEED, START_SLOT + (rounds.length + 1) * SLOTS_PER_ROUND);
    const blocksAfter = (slot) => chain.canonical.filter((block) => block.slot > slot);
    await using site = await install(chain, START_SLOT);
    await site.start();
    await site.until("a first head", ({ head_slot }) => head_slot !== null);
    await site.until("the state's copy", async () => (await query(site.databaseUrl, "TABLE recovery_state")).length);

    for (const round of rounds) {
      const [from, startedAt] = [START_SLOT + round.number * SLOTS_PER_ROUND, Date.now()];
      const label = `round ${round.number + 1} of ${rounds.length}, ${Object.values(round.setup).join(" and ")}`;
      if (round.number % ROUNDS_PER_BACKUP === 0) await site.backUp();
      const blocks = blocksAfter(from).filter(({ slot }) => slot <= from + SLOTS_PER_ROUND);
      await playRound(site, round, blocks).catch((error) => {
        throw new Error(`${label} (${round.names.join("; ")}): ${error.message}`, { cause: error });
      });
      console.log(`${label}, healed in ${((Date.now() - startedAt) / 1000).toFixed(1)} s: ${round.names.join("; ")}`);
    }

    const tip = chain.canonical.at(-1);
    site.beacon.reveal();
    await using peers = await site.startPeers(tip, site.setup.source === "peers" ? [{}] : []);
    await site.until("the whole chain, and no notice", async (status) => {
      await peers.meet(status);
      const isWhole = status.coverage.rewards.length === 1 && status.coverage.rewards[0].first_slot === 0;
      return isWhole && status.head_root === tip.root && status.notice === null && status.failing_jobs.length === 0;
    });
    await site.stop();
    await slotwatch(["verify", "--database-url", site.databaseUrl]);

    const rows = await query(
      site.databaseUrl,
      "SELECT '0x' || encode(block_root, 'hex') AS root FROM execution_payloads",
    );
    const payloads = new Set(rows.map(({ root }) => root));
    const lacking = chain.canonical.filter(({ envelope, root }) => envelope && !payloads.has(root));
    console.log(`${lacking.length} payloads are left out: slots ${lacking.map(({ slot }) => slot).join(", ")}`);
    // Only a payload that was final while a source lacked envelopes may be missing.
    const lastLossy = rounds.findLast(({ names }) => names.some((name) => FAULTS[name].losesEnvelopes));
    const lostBefore = lastLossy ? START_SLOT + (lastLossy.number + 1) * SLOTS_PER_ROUND - 2 * SLOTS_PER_EPOCH : 0;
    expect(lacking.map(({ slot }) => slot).filter((slot) => slot > lostBefore)).toEqual([]);
    expect(lacking.length).toBeLessThan(chain.envelopes.size / 2);
    await query(site.databaseUrl, "UPDATE head SET validated_slot = NULL");
    expect(await dumpIndex(site.databaseUrl)).toEqual(await dumpIndex(await importCleanly(chain, payloads)));
  },
);
