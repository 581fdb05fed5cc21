import { required } from "../../core/errors.ts";
import { Random } from "../../node/devnet/random.ts";

export interface Ask {
  kind: string;
  path: string;
  /** Makes it a POST. */
  body?: string;
}

/** What there is to ask about. */
export interface Population {
  validators: number;
  /** Those with a block. */
  slots: readonly number[];
  /** Those whose votes are paid. */
  epochs: number;
}

interface Ids {
  validator: number;
  /** Twenty of one staker's, which lie side by side. */
  staker: string[];
  slot: number;
  epoch: number;
}

const trpcBatch = ({ validator, slot }: Ids) => {
  const inputs = { 1: { validator_id: String(validator) }, 2: { slot } };
  return `/api/trpc/status,validators.get,slots.get?batch=1&input=${encodeURIComponent(JSON.stringify(inputs))}`;
};

/** By kind: its share in percent, its path, and any body. */
const MIX: Record<string, [share: number, path: (ids: Ids) => string, body?: (ids: Ids) => object]> = {
  status: [10, () => "/api/status"],
  latest_slots: [4, () => "/api/v1/slots"],
  latest_epochs: [3, () => "/api/v1/epochs?limit=10"],
  slots_page: [2, ({ slot }) => `/api/v1/slots?cursor=${slot}`],
  slot: [8, ({ slot }) => `/api/v1/slots/${slot}`],
  epoch: [5, ({ epoch }) => `/api/v1/epochs/${epoch}`],
  block: [9, ({ slot }) => `/api/v1/blocks/${slot}`],
  block_attestations: [2, ({ slot }) => `/api/v1/blocks/${slot}/attestations`],
  block_operations: [3, ({ slot }) => `/api/v1/blocks/${slot}/operations`],
  validator: [15, ({ validator }) => `/api/v1/validators/${validator}`],
  validators_page: [2, ({ validator }) => `/api/v1/validators?cursor=${validator}`],
  ledger: [5, ({ validator }) => `/api/v1/validators/${validator}/ledger`],
  votes: [3, ({ validator }) => `/api/v1/validators/${validator}/attestations`],
  daily_totals: [2, ({ validator }) => `/api/v1/validators/${validator}/daily_totals`],
  proposals: [3, ({ validator }) => `/api/v1/validators/${validator}/proposals`],
  summary: [1, () => "/api/v1/validators/summary", ({ staker }) => ({ validators: staker })],
  search: [4, ({ validator }) => `/api/v1/search?q=${validator}`],
  trpc_batch: [2, trpcBatch],
  eth_header: [5, ({ slot }) => `/eth/v1/beacon/headers/${slot}`],
  eth_block_rewards: [2, ({ slot }) => `/eth/v1/beacon/rewards/blocks/${slot}`],
  eth_balances: [2, ({ slot, staker }) => `/eth/v1/beacon/states/${slot}/validator_balances?id=${staker}`],
  eth_vote_rewards: [1, ({ epoch }) => `/eth/v1/beacon/rewards/attestations/${epoch}`, ({ staker }) => staker],
  eth_duties: [2, ({ epoch }) => `/eth/v1/validator/duties/proposer/${epoch}`],
  watch_block: [3, ({ slot }) => `/v1/blocks/${slot}`],
  watch_validator: [2, ({ validator }) => `/v1/validators/${validator}`],
};

const DECK = Object.entries(MIX).flatMap(([kind, [share, path, body]]) =>
  Array.from({ length: share }, () => ({ kind, path, body })),
);

export const random = new Random(1);

/** Every id is drawn evenly from all that there are, so no validator or block is popular. */
export function drawAsk({ validators, slots, epochs }: Population, draw: number): Ask {
  const validator = random.below(validators, "validator", draw);
  const ids = {
    validator,
    staker: Array.from({ length: 20 }, (_, offset) => String((validator + offset) % validators)),
    slot: slots[random.below(slots.length, "slot", draw)] ?? 0,
    epoch: random.below(epochs, "epoch", draw),
  };
  const { kind, path, body } = required(DECK[random.below(DECK.length, "kind", draw)], "a kind of request");
  return { kind, path: path(ids), body: body && JSON.stringify(body(ids)) };
}
