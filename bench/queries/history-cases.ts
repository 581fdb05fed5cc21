import { type Case, LONGEST_PAGE, list, pageAt } from "./case.ts";
import { readClients, readMissedByGraffiti, readMissRates, readQueueSummary } from "./procedures.ts";
import { activeValidator, HEAD_EPOCH, HEAD_SLOT, PENDING_DEPOSITS, random, VALIDATORS } from "./year.ts";

const anyone = (draw: number) => ({ validator: String(activeValidator("listed", draw)) });
const recentSlot = (draw: number) => HEAD_SLOT - random.below(200 * 32, "recent", draw);

export const HISTORY_CASES: Case[] = [
  list(
    "deposits_page",
    (draw) => (api) => api.operations.deposits({ cursor: `${pageAt(HEAD_SLOT, draw).cursor}-0`, limit: LONGEST_PAGE }),
  ),
  list("deposits_of_validator", (draw) => (api) => api.operations.deposits(anyone(draw))),
  list(
    "withdrawals_page",
    (draw) => (api) => api.operations.withdrawals({ cursor: `${recentSlot(draw)}-0`, limit: LONGEST_PAGE }),
  ),
  list("withdrawals_of_validator", (draw) => (api) => api.operations.withdrawals(anyone(draw))),
  list("deposit_queue_page", (draw) => {
    const cursor = String(Math.floor(HEAD_SLOT / 4.1) - random.below(PENDING_DEPOSITS, "depth", draw));
    return (api) => api.queues.list({ queue: "deposits", cursor, limit: LONGEST_PAGE });
  }),
  list("deposit_queue_of_validator", (draw) => (api) => api.queues.list({ queue: "deposits", ...anyone(draw) })),
  list("exit_queue_page", (draw) => (api) => api.queues.list({ queue: "exits", ...pageAt(VALIDATORS, draw) })),
  list("sync_committees_page", (draw) => (api) => api.syncCommittees.list(pageAt(HEAD_EPOCH / 256, draw))),
  list("sync_committee", (draw) => (api) => api.syncCommittees.get({ period: random.below(320, "period", draw) })),
  list("packing", (draw) => async (api) => {
    const { data } = await api.slots.list({ cursor: String(recentSlot(draw)), limit: 3 });
    return api.packing.get({ block_id: String(data.find(({ block }) => block)?.slot) });
  }),
  list("statistics_year_by_day", () => (api) => api.statistics.days({})),
  list(
    "statistics_1000_epochs",
    (draw) => (api) => api.statistics.epochs({ from_epoch: random.below(HEAD_EPOCH - 1000, "from", draw) }),
  ),
  {
    name: "queues_summary_new_head",
    targetMs: null,
    samples: 20,
    prepare: (draw) => (_, view) => readQueueSummary({ ...view, head: { ...view.head, sequence: BigInt(draw) } }),
  },
  {
    name: "watch_missed_by_graffiti",
    targetMs: null,
    samples: 8,
    prepare: (draw) => (_, view) => readMissedByGraffiti(view, "target", HEAD_EPOCH - 2 - draw),
  },
  { name: "watch_clients", targetMs: null, samples: 20, prepare: () => (_, view) => readClients(view) },
  {
    name: "watch_clients_first_count",
    targetMs: null,
    samples: 3,
    prepare: (draw) => (_, view) => readMissRates(view, "target", HEAD_EPOCH - 64 * (draw + 1)),
  },
];
