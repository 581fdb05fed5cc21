import { ForkSeq } from "@lodestar/params";
import type { CachedBeaconStateAllForks, CachedBeaconStateGloas } from "@lodestar/state-transition";
import { ChainSpec } from "../../core/chain/chain-spec.ts";
import type { ValidatorIndex } from "../../core/chain/units.ts";
import { toSpecJson } from "../config/chain-config.ts";

export type State = CachedBeaconStateAllForks;

export type GloasState = CachedBeaconStateGloas;

export function isGloas(state: State): state is GloasState {
  return state.config.getForkSeq(state.slot) >= ForkSeq.gloas;
}

const specs = new WeakMap<State["config"], ChainSpec>();

export function specOfState({ config, genesisTime }: State): ChainSpec {
  const spec = specs.get(config) ?? new ChainSpec(toSpecJson(config), genesisTime);
  specs.set(config, spec);
  return spec;
}

/** All states share one key cache, so it also knows validators that this state does not have yet. */
export function findValidator(state: State, pubkey: Uint8Array): ValidatorIndex | null {
  const index = state.epochCtx.getValidatorIndex(pubkey);
  return index !== null && index < state.validators.length ? index : null;
}

export function balancesOf(state: State): Float64Array {
  return new Float64Array(state.balances.getAll());
}
