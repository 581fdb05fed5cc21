import { hash } from "node:crypto";
import { dateOfDay } from "../../apps/web/format/dates.ts";
import { toHex } from "../../core/bytes.ts";
import { type Case, LONGEST_PAGE, list, pageAt } from "./case.ts";
import { HISTORY_CASES } from "./history-cases.ts";
import type { Api, Request } from "./procedures.ts";
import { activeValidator, CHARTED_VALIDATORS, HEAD_DAY, HEAD_EPOCH, HEAD_SLOT, random, VALIDATORS } from "./year.ts";

const charted = (draw: number) => ({ validator_id: String(CHARTED_VALIDATORS[draw % CHARTED_VALIDATORS.length]) });

function digestOf(algorithm: string, key: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeInt32BE(key);
  return hash(algorithm, bytes, "buffer");
}

/** In turn a number, a block root, a state root, a public key and a root that names nothing. */
function searchText(draw: number): string {
  const [slot, validator] = [random.below(HEAD_SLOT, "slot", draw), random.below(VALIDATORS, "validator", draw)];
  const root = digestOf("sha256", slot);
  const keys = [root, hash("sha256", root, "buffer"), digestOf("sha384", validator), random.bytes(32, "nothing", draw)];
  return [String(slot), ...keys.map(toHex)][draw % 5] ?? "";
}

async function readPageHeading(api: Api, subject: { validator_id: string }) {
  return [await api.validators.get(subject), await api.validators.statusHistory(subject), await api.status()];
}

/** Everything that /validators/{id}?range=year asks for. */
function validatorPage(draw: number): Request {
  const subject = charted(draw);
  return async (api) => [
    await readPageHeading(api, subject),
    await api.ledger.days({ ...subject, from_date: dateOfDay(HEAD_DAY - 364), to_date: dateOfDay(HEAD_DAY) }),
  ];
}

/** Everything that /validators/{id} asks for. */
function validatorEpochsPage(draw: number): Request {
  const subject = charted(draw);
  return async (api) => [
    await readPageHeading(api, subject),
    await api.ledger.epochs(subject),
    await api.ledger.misses(subject),
  ];
}

function summary(draw: number): Request {
  const validators = new Set<number>();
  for (let pick = 0; validators.size < 10_000; pick++) validators.add(activeValidator(`summary ${draw}`, pick));
  return (api) => api.ledger.summary({ validators: [...validators] });
}

const oneOf = <const Item>(items: readonly [Item, ...Item[]], draw: number) => items[draw % items.length] ?? items[0];
const recentEpoch = (draw: number) => HEAD_EPOCH - 2 - random.below(200, "recent epoch", draw);
/** In turn the one that holds a tenth of all validators, and one of the small ones. */
const anAddress = (draw: number) => ({ address: (draw % 2 === 0 ? 0 : draw).toString(16).padStart(40, "0") });

const EXPLORER_CASES: Case[] = [
  list("validators_sorted", (draw) => {
    const status = oneOf([undefined, "pending", "active", "exiting", "exited", "withdrawn", "slashed"], draw);
    const sort = oneOf(["index", "effective_balance", "activation_epoch", "exit_epoch"], draw);
    return (api) => api.validators.list({ status, sort, order: draw % 56 < 28 ? "asc" : "desc", limit: LONGEST_PAGE });
  }),
  list("leaderboard_page", (draw) => (api) => api.validators.leaderboard({ days: 1, ...pageAt(900, draw) })),
  list("address", (draw) => (api) => api.addresses.get(anAddress(draw))),
  list("address_page", (draw) => (api) => api.addresses.validators({ ...anAddress(draw), limit: LONGEST_PAGE })),
  list("slots_by_status", (draw) => {
    const status = oneOf(["proposed", "missed", "orphaned"], draw);
    return (api) => api.slots.list({ status, ...pageAt(HEAD_SLOT, draw) });
  }),
  list("slots_by_graffiti", (draw) => {
    const graffiti = oneOf(["Lighthouse", "v8.3", `solo ${activeValidator("solo", draw)}`, "nowhere", "🦉"], draw);
    return (api) => api.slots.list({ graffiti, ...pageAt(HEAD_SLOT, draw) });
  }),
  list("epoch_misses", (draw) => (api) => api.epochs.misses({ epoch: recentEpoch(draw), ...pageAt(VALIDATORS, draw) })),
  list("epoch_rewards", (draw) => (api) => api.epochs.rewards({ epoch: recentEpoch(draw) })),
  list(
    "misses_page",
    (draw) => (api) => api.ledger.misses({ ...charted(draw), from_epoch: HEAD_EPOCH - 249, to_epoch: HEAD_EPOCH }),
  ),
  {
    name: "attesters",
    targetMs: null,
    samples: 20,
    prepare: (draw) => async (api) => {
      const { data } = await api.slots.list({ cursor: String(32 * recentEpoch(draw)), status: "proposed", limit: 1 });
      return api.blocks.attesters({ block_id: String(data[0]?.slot), position: 0, committee: draw % 64 });
    },
  },
];

export const CASES: Case[] = [
  { name: "validator_page", targetMs: 50, samples: 200, prepare: validatorPage },
  { name: "validator_page_100_epochs", targetMs: 50, samples: 100, prepare: validatorEpochsPage },
  { name: "summary", targetMs: 500, samples: 20, prepare: summary },
  list("slots_page", (draw) => (api) => api.slots.list(pageAt(HEAD_SLOT, draw))),
  list("epochs_page", (draw) => (api) => api.epochs.list(pageAt(HEAD_EPOCH, draw))),
  list("validators_page", (draw) => (api) => api.validators.list(pageAt(VALIDATORS, draw))),
  list("proposals_page", (draw) => (api) => api.validators.proposals({ ...charted(draw), limit: LONGEST_PAGE })),
  list("unexplained_page", (draw) => (api) => api.unexplained.list(pageAt(8 * HEAD_EPOCH, draw))),
  list("votes_page", (draw) => (api) => api.ledger.votes(charted(draw))),
  list("search", (draw) => (api) => api.search({ q: searchText(draw) })),
  ...EXPLORER_CASES,
  ...HISTORY_CASES,
];

/** For a day with no rollup at all, as when finality has stalled since midnight. */
export const UNROLLED_CASES: Case[] = [
  { name: "validator_page_unrolled_day", targetMs: null, samples: 40, prepare: validatorPage },
  { name: "summary_unrolled_day", targetMs: null, samples: 1, prepare: summary },
];
