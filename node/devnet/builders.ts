import { BUILDER_WITHDRAWAL_PREFIX, DOMAIN_BUILDER_DEPOSIT, DOMAIN_DEPOSIT, SLOTS_PER_EPOCH } from "@lodestar/params";
import {
  type CachedBeaconStateGloas,
  canBuilderCoverBid,
  findBuilderIndexByPubkey,
  isActiveBuilder,
} from "@lodestar/state-transition";
import type { ExecutionAddress, phase0 } from "@lodestar/types";
import type { Context } from "./context.ts";
import { signDeposit } from "./deposit-data.ts";
import { interopPubkey } from "./keys.ts";
import { ETH } from "./scenario.ts";

/** Far past any validator's. */
const FIRST_KEY_NUMBER = 2 ** 31;
const MAX_BID = ETH / 20;
/** An exit is refused while a payment is pending. */
const SLOTS_TO_WIND_DOWN = 3 * SLOTS_PER_EPOCH;

export interface Offer {
  index: number;
  keyNumber: number;
  value: number;
}

export function builderKeyNumber(builder: number): number {
  return FIRST_KEY_NUMBER + builder;
}

export function builderAddress({ random }: Context, builder: number): ExecutionAddress {
  return random.bytes(20, "builder address", builder);
}

/** Before Gloas it goes through the validators' deposit contract, and is signed for that. */
export function builderDeposit(
  context: Context,
  { builder, amount }: { builder: number; amount: number },
  contract: "validators" | "builders",
): phase0.DepositData {
  const keyNumber = builderKeyNumber(builder);
  const withdrawalCredentials = new Uint8Array(32).fill(BUILDER_WITHDRAWAL_PREFIX, 0, 1);
  withdrawalCredentials.set(builderAddress(context, builder), 12);
  const message = { pubkey: interopPubkey(keyNumber), withdrawalCredentials, amount };
  return signDeposit(context, message, keyNumber, contract === "builders" ? DOMAIN_BUILDER_DEPOSIT : DOMAIN_DEPOSIT);
}

/** The staked builder whose bid the proposer at `state.slot` takes, or null if it builds its own payload. */
export function winningOffer({ random, scenario }: Context, state: CachedBeaconStateGloas): Offer | null {
  const { slot } = state;
  if (random.fraction("staked bid", slot) >= scenario.stakedBidRate) return null;
  const bidders = new Set(scenario.operations.flatMap((each) => (each.kind === "builderDeposit" ? each.builder : [])));
  for (const each of scenario.operations) {
    if (each.kind === "builderExit" && slot >= each.slot - SLOTS_TO_WIND_DOWN) bidders.delete(each.builder);
  }
  const offers = [...bidders].flatMap((builder) => {
    const keyNumber = builderKeyNumber(builder);
    const index = findBuilderIndexByPubkey(state, interopPubkey(keyNumber));
    if (index === null || !isActiveBuilder(state.builders.getReadonly(index), state.finalizedCheckpoint.epoch))
      return [];
    const value = 1 + random.below(MAX_BID, "bid value", slot, builder);
    return canBuilderCoverBid(state, index, value) ? { index, keyNumber, value } : [];
  });
  return offers.sort((a, b) => b.value - a.value)[0] ?? null;
}
