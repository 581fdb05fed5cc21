import { type ChainConfig, createChainForkConfig } from "@lodestar/config";
import type { CachedBeaconStateAllForks } from "@lodestar/state-transition";
import type { Slot } from "@lodestar/types";
import { cached } from "../consensus/lodestar/cached-state.ts";
import type { State } from "../consensus/state.ts";
import { processSlots } from "../consensus/state-transition.ts";
import type { BuiltBlock } from "./block.ts";
import type { Context } from "./context.ts";
import { buildGenesis } from "./genesis.ts";
import { Keyring } from "./keys.ts";
import { isOrphanSlot } from "./orphans.ts";
import { proposeCanonical, proposeOrphan } from "./proposals.ts";
import { Random } from "./random.ts";
import type { Scenario } from "./scenario.ts";

export interface DevnetOptions {
  seed: number;
  validators: number;
  genesisTime: number;
  config: ChainConfig;
  scenario: Scenario;
}

/** The generator builds on its `post` state: clone that before changing it. */
export interface ProducedBlock extends BuiltBlock {
  orphan: boolean;
}

export interface ProducedSlot {
  slot: Slot;
  produced: ProducedBlock | null;
}

/**
 * A seeded chain of validly signed blocks. Each block is a function of the options and its parent's state alone,
 * so the chain can be taken up again from any canonical state, in any process.
 */
export class Devnet {
  readonly #context: Context;
  readonly #genesisTime: number;

  constructor({ seed, validators, genesisTime, config, scenario }: DevnetOptions) {
    this.#genesisTime = genesisTime;
    this.#context = {
      config: createChainForkConfig(config),
      scenario,
      genesisValidators: validators,
      random: new Random(seed),
      keys: new Keyring(validators),
    };
  }

  /** A new genesis state, in whatever fork the config has at epoch 0. Each call derives every public key. */
  genesis(): CachedBeaconStateAllForks {
    return buildGenesis(this.#context, this.#genesisTime);
  }

  /** Whether the slot's block is an orphan. The slot is empty all the same if its proposer is slashed. */
  isOrphanSlot(slot: Slot): boolean {
    return isOrphanSlot(this.#context, slot);
  }

  /**
   * Blocks from slot `fromSlot` on, one item per slot (null = missed), for ever.
   * `tip` is the post-state of the last non-orphan block before `fromSlot`, or genesis. It is left unchanged.
   */
  *slots(tip: State, fromSlot: Slot): Generator<ProducedSlot, never> {
    if (fromSlot <= tip.slot) throw new RangeError(`slot ${fromSlot} is not after the tip's slot ${tip.slot}`);
    let canonical = tip.clone(true);
    let orphanBranch: State | null = null;

    for (let slot = this.#startOfBranch(fromSlot, tip.slot); ; slot++) {
      const orphan = this.isOrphanSlot(slot);
      const pre: CachedBeaconStateAllForks = cached(
        processSlots(orphan ? (orphanBranch ?? canonical) : canonical, slot),
      );
      const built: BuiltBlock | null = orphan
        ? proposeOrphan(this.#context, pre, canonical.latestBlockHeader.slot)
        : proposeCanonical(this.#context, pre);
      const latest: CachedBeaconStateAllForks = built?.post ?? pre;
      orphanBranch = orphan ? latest : null;
      if (!orphan) canonical = latest;
      if (slot >= fromSlot) yield { slot, produced: built && { ...built, orphan } };
    }
  }

  /** To go on from the middle of an orphan branch, its earlier blocks have to be built again. */
  #startOfBranch(slot: Slot, tipSlot: Slot): Slot {
    let start = slot;
    while (start - 1 > tipSlot && this.isOrphanSlot(start) && this.isOrphanSlot(start - 1)) start--;
    return start;
  }
}
