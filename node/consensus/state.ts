import type { BeaconConfig } from "@lodestar/config";
import { ForkSeq } from "@lodestar/params";
import * as lodestar from "@lodestar/state-transition";
import type { phase0 } from "@lodestar/types";
import { ChainSpec } from "../../core/chain/chain-spec.ts";
import type { Epoch, Slot } from "../../core/chain/units.ts";
import { toSpecJson } from "../config/chain-config.ts";
import { cached } from "./lodestar/cached-state.ts";

type WithConfig<Fields> = Fields & { config: BeaconConfig };

/**
 * A `BeaconState` of any fork: the spec's fields, and the chain's config. The type leaves out Lodestar's caches, so that
 * whatever is derived from a state has to be asked of a function in this folder.
 */
export type State = WithConfig<lodestar.BeaconStateAllForks>;

export type Phase0State = WithConfig<lodestar.BeaconStatePhase0>;

/** Each of these also stands for the states of later forks, as long as they keep its fields. */
export type AltairState = WithConfig<lodestar.BeaconStateAltair>;
export type ElectraState = WithConfig<lodestar.BeaconStateElectra>;
export type GloasState = WithConfig<lodestar.BeaconStateGloas>;

/** Whether the state is of Gloas or a later fork. */
export function isPostGloas(state: State): state is GloasState {
  return state.config.getForkSeq(state.slot) >= ForkSeq.gloas;
}

const specs = new WeakMap<BeaconConfig, ChainSpec>();

export function specOfState({ config, genesisTime }: State): ChainSpec {
  const spec = specs.get(config) ?? new ChainSpec(toSpecJson(config), genesisTime);
  specs.set(config, spec);
  return spec;
}

export function getCurrentEpoch(state: State): Epoch {
  return cached(state).epochCtx.epoch;
}

/** Throws unless the slot is before the state's, and within SLOTS_PER_HISTORICAL_ROOT of it. */
export function getBlockRootAtSlot(state: State, slot: Slot): Uint8Array {
  return lodestar.getBlockRootAtSlot(state, slot);
}

export function getRandaoMix(state: State, epoch: Epoch): Uint8Array {
  return lodestar.getRandaoMix(state, epoch);
}

/** The latest block's root and header. A state leaves the header's state root zero until the next slot; this fills it in. */
export function getLatestBlock(state: State): { root: Uint8Array; header: phase0.BeaconBlockHeader } {
  const { checkpoint, blockHeader } = lodestar.computeAnchorCheckpoint(state.config, state);
  return { root: checkpoint.root, header: blockHeader };
}
