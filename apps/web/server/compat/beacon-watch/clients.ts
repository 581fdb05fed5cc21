import { LRUCache } from "lru-cache";
import type { Client } from "../../../../../core/chain/clients.ts";
import type { Epoch, Slot } from "../../../../../core/chain/units.ts";
import { coveredParts } from "../../../../../core/index/coverage.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import { notActivatedBy } from "../../api/queues/validator-queues.ts";
import { charge } from "../../http/request-context.ts";
import type { ParticipationFlag } from "./request.ts";
import { CLIENT_LABELS, type ClientLabel, labelOf, tally } from "./shapes.ts";
import { findLatestProposals, readMissed } from "./votes.ts";

/** A validator's client is the one that the graffiti of its latest proposal names. */

type Counts = Map<ClientLabel, number>;
type Changes = { client: Client; change: number }[];

/**
 * A full count reads every block. So one is cached at each finalized multiple of this many epochs, called a base, and a
 * request adds the blocks since.
 */
const EPOCHS_PER_BASE = 64;
const MOST_BASES_APART = 8;
const COST_OF_A_BASE = 50;

const bases = new LRUCache<string, Promise<Changes>>({ max: 1000 });

function countAt({ db }: IndexView, slot: Slot): Promise<Changes> {
  return db.$queryRaw<Changes>`
    SELECT (enum_range(NULL::client))[(latest & 255)::int]::text AS client, count(*)::int AS change FROM (
      SELECT max(slot::bigint << 8 | array_position((SELECT enum_range(NULL::client)), client)) AS latest
      FROM canonical_blocks WHERE slot BETWEEN 1 AND ${slot} AND client IS NOT NULL GROUP BY proposer
    ) proposers GROUP BY latest & 255`;
}

/** How the counts change after `base`: a block adds one to its client, and takes one from its proposer's previous client. */
function changesAfter({ db }: IndexView, base: Slot, slot: Slot): Promise<Changes> {
  return db.$queryRaw<Changes>`
    SELECT changes.client::text, sum(change)::int AS change FROM canonical_blocks b, LATERAL (
      SELECT b.client, 1 AS change UNION ALL (
        SELECT client, -1 FROM canonical_blocks
        WHERE proposer = b.proposer AND slot BETWEEN 1 AND b.slot - 1 AND client IS NOT NULL
        ORDER BY slot DESC LIMIT 1)
    ) changes
    WHERE b.slot BETWEEN ${base + 1} AND ${slot} AND b.client IS NOT NULL GROUP BY changes.client`;
}

/** Includes the coverage, because backfill changes the counts even at finalized slots. */
function keyOfBase({ chain, coverage }: IndexView, base: Slot): string {
  return JSON.stringify([chain.indexId, base, coveredParts(coverage.blocks, { firstSlot: 0, lastSlot: base })]);
}

/** Derives a base's counts from a nearby cached base and the blocks between the two. Null if there is none. */
function countFromNeighbour(view: IndexView, base: Slot): Promise<Changes> | null {
  const step = view.spec.firstSlotOf(EPOCHS_PER_BASE);
  for (let distance = step; distance <= MOST_BASES_APART * step; distance += step) {
    for (const sign of [1, -1]) {
      const other = base - sign * distance;
      const known = other <= view.spec.firstSlotOf(view.head.finalizedEpoch) && bases.get(keyOfBase(view, other));
      if (!known) continue;
      const between = changesAfter(view, Math.min(base, other), Math.max(base, other));
      return Promise.all([known, between]).then(([counts, changes]) => sumChanges(counts, changes, sign));
    }
  }
  return null;
}

function sumChanges(counts: Changes, changes: Changes, sign: number): Changes {
  const sums = new Map(counts.map(({ client, change }) => [client, change]));
  for (const { client, change } of changes) sums.set(client, (sums.get(client) ?? 0) + sign * change);
  return [...sums].map(([client, change]) => ({ client, change }));
}

async function countAtBase(view: IndexView, base: Slot): Promise<Changes> {
  const key = keyOfBase(view, base);
  if (!bases.has(key)) await charge(COST_OF_A_BASE);
  // Requests that come while it is being counted share the count.
  const counting = bases.get(key) ?? countFromNeighbour(view, base) ?? countAt(view, base);
  bases.set(key, counting);
  counting.catch(() => bases.delete(key));
  return counting;
}

/** Exited validators count too, as they did in beacon.watch. */
async function countActivated({ db }: IndexView, epoch: Epoch): Promise<number> {
  const [{ count }] = await db.$queryRaw<[{ count: number }]>`
    SELECT ((SELECT max(index) + 1 FROM validators) - count(*))::int AS count FROM validators WHERE ${notActivatedBy(epoch)}`;
  return count;
}

async function readPopulation(view: IndexView, slot: Slot): Promise<Counts> {
  const { spec, head } = view;
  const finalEpoch = Math.min(spec.epochOf(slot), head.finalizedEpoch);
  const base = spec.firstSlotOf(finalEpoch - (finalEpoch % EPOCHS_PER_BASE));
  const changes = [...(await countAtBase(view, base)), ...(await changesAfter(view, base, slot))];
  const counts: Counts = new Map(CLIENT_LABELS.map((label) => [label, 0]));
  for (const { client, change } of changes) counts.set(labelOf(client), (counts.get(labelOf(client)) ?? 0) + change);
  return withRestUnknown(counts, await countActivated(view, spec.epochOf(slot)));
}

function sumOf(counts: Counts): number {
  return counts.values().reduce((sum, count) => sum + count, 0);
}

function withRestUnknown(counts: Counts, total: number): Counts {
  return counts.set("Unknown", (counts.get("Unknown") ?? 0) + total - sumOf(counts));
}

function percentages(counts: Counts, wholeOf: (label: ClientLabel) => number) {
  return Object.fromEntries(counts.entries().map(([label, count]) => [label, (count / wholeOf(label)) * 100]));
}

function shares(counts: Counts) {
  return percentages(counts, () => sumOf(counts));
}

async function countMisses(view: IndexView, vote: ParticipationFlag, epoch: Epoch): Promise<Counts> {
  const missed = await readMissed(view, vote, epoch);
  const proposals = await findLatestProposals(view, missed, view.spec.firstSlotOf(epoch));
  const counts = withRestUnknown(tally(proposals.map(({ client }) => labelOf(client))), missed.length);
  return new Map(counts.entries().filter(([, count]) => count > 0));
}

export async function readClients(view: IndexView) {
  return Object.fromEntries(await readPopulation(view, view.head.slot));
}

export async function readClientShares(view: IndexView) {
  return shares(await readPopulation(view, view.head.slot));
}

export async function readMissesByClient(view: IndexView, vote: ParticipationFlag, epoch: Epoch) {
  return Object.fromEntries(await countMisses(view, vote, epoch));
}

export async function readMissRates(view: IndexView, vote: ParticipationFlag, epoch: Epoch) {
  const misses = await countMisses(view, vote, epoch);
  const population = await readPopulation(view, view.spec.firstSlotOf(epoch));
  return percentages(misses, (label) => population.get(label) ?? 0);
}

export async function readSharesOfMisses(view: IndexView, vote: ParticipationFlag, epoch: Epoch) {
  return shares(await countMisses(view, vote, epoch));
}
