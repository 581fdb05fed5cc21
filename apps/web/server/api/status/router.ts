import { z } from "zod";
import { toHex } from "../../../../../core/bytes.ts";
import type { ChainSpec } from "../../../../../core/chain/chain-spec.ts";
import type { Queries, Row } from "../../../../../core/db/client.ts";
import { readNotices } from "../../../../../core/index/processes.ts";
import { type IndexView, specOf } from "../../../../../core/index/view.ts";
import { NOTICE_TOPICS } from "../../../../../core/notices.ts";
import { isoTime } from "../../../format/dates.ts";
import { database } from "../../db/database.ts";
import { describeSlotRange, hex, integer, slotRange, time } from "../common/outputs.ts";
import { findRunningNode } from "../network/router.ts";
import { findManager } from "../shards/procedure.ts";
import { baseProcedure, rest } from "../trpc.ts";
import { countUnexplained, unexplainedCount } from "../unexplained/router.ts";

const network = z.object({
  name: z.string(),
  preset: z.string(),
  currency: z.string().describe("The name of 10^9 gwei."),
  genesis_time: time,
  genesis_validators_root: hex,
  slots_per_epoch: integer,
  slot_duration_ms: integer,
});

const status = z.object({
  network: network.nullable(),
  demo: z.boolean().describe("Whether this is the built-in demo chain, whose stake is made up."),
  head_slot: integer.nullable().describe("The indexed head. Null while nothing is indexed."),
  head_root: hex.nullable(),
  head_epoch: integer.nullable(),
  head_time: time.nullable(),
  justified_epoch: integer.nullable(),
  finalized_epoch: integer.nullable(),
  coverage: z.object({
    blocks: z.array(slotRange),
    rewards: z.array(slotRange).describe("Where balances, ledger entries and duties are known too."),
    daily_totals: z.array(slotRange).describe("As `rewards`, and further back if old detail is no longer kept."),
  }),
  unexplained_entries: unexplainedCount,
  failing_jobs: z
    .array(z.object({ id: z.string(), attempts: integer, since: time }))
    .describe("The oldest 20. They stay queued; `slotwatch retry` gives the reasons and tries them again."),
  notice: z.string().nullable().describe("Whatever holds the index up, or soon will, with its cause."),
  notices: z
    .array(z.object({ topic: z.enum(NOTICE_TOPICS), message: z.string() }))
    .describe("The parts of `notice`. Later versions may add topics."),
  p2p_addresses: z.array(z.string()).describe("The node's multiaddrs with its peer id. None unless it runs libp2p."),
  collations: z.boolean().describe("Whether collations are indexed. If not, the routes of shards answer 404."),
});
export type Status = z.infer<typeof status>;
type Troubles = Pick<Status, "failing_jobs" | "notice" | "notices">;

function describeNetwork(chain: Row.Chain, spec = specOf(chain)): z.infer<typeof network> {
  return {
    name: spec.constants.CONFIG_NAME,
    preset: spec.constants.PRESET_BASE,
    currency: spec.currency,
    genesis_time: isoTime(spec.genesisTime),
    genesis_validators_root: toHex(chain.genesisValidatorsRoot),
    slots_per_epoch: spec.slotsPerEpoch,
    slot_duration_ms: spec.constants.SLOT_DURATION_MS,
  };
}

function statusWithoutHead(chain: Row.Chain | null, spec?: ChainSpec): Omit<Status, keyof Troubles> {
  return {
    network: chain && describeNetwork(chain, spec),
    demo: chain?.demo ?? false,
    head_slot: null,
    head_root: null,
    head_epoch: null,
    head_time: null,
    justified_epoch: null,
    finalized_epoch: null,
    coverage: { blocks: [], rewards: [], daily_totals: [] },
    unexplained_entries: 0,
    p2p_addresses: [],
    collations: false,
  };
}

/** Leaves out why they fail, as that is internal error text and the status is public. */
async function readFailingJobs(db: Queries): Promise<Status["failing_jobs"]> {
  const jobs = await db.failingJob.findMany({ orderBy: { since: "asc" }, take: 20 });
  return jobs.map(({ id, attempts, since }) => ({ id, attempts, since: isoTime(Math.floor(since.getTime() / 1000)) }));
}

async function readTroubles(db: Queries): Promise<Troubles> {
  const notices = await readNotices(db);
  const notice = notices.map(({ message }) => message).join(" ") || null;
  return { failing_jobs: await readFailingJobs(db), notice, notices };
}

async function readStatus(view: IndexView): Promise<Status> {
  const { db, spec, chain, head, coverage } = view;
  return {
    ...statusWithoutHead(chain, spec),
    head_slot: head.slot,
    head_root: toHex(head.root),
    head_epoch: spec.epochOf(head.slot),
    head_time: isoTime(spec.timeOf(head.slot)),
    justified_epoch: head.justifiedEpoch,
    finalized_epoch: head.finalizedEpoch,
    coverage: {
      blocks: coverage.blocks.map(describeSlotRange),
      rewards: coverage.entries.map(describeSlotRange),
      daily_totals: coverage.rewards.map(describeSlotRange),
    },
    unexplained_entries: await countUnexplained(view),
    ...(await readTroubles(db)),
    p2p_addresses: (await findRunningNode(db))?.addresses ?? [],
    collations: (await findManager(db)) !== null,
  };
}

export const statusProcedure = baseProcedure
  .meta(rest("/status", "The network, the indexed head and what the index covers"))
  .input(z.void())
  .output(status)
  .query(async ({ ctx }) => {
    const indexed = await ctx.read(async (view) => view && readStatus(view));
    if (indexed) return indexed;
    return {
      ...statusWithoutHead(await database().chain.findFirst()),
      ...(await readTroubles(database())),
    };
  });
