import { SLOTS_PER_HISTORICAL_ROOT } from "@lodestar/params";
import { type Hex, toHex } from "../../core/bytes.ts";
import type { Slot } from "../../core/chain/units.ts";
import { UserError } from "../../core/errors.ts";
import type { Logger } from "../../core/log.ts";
import type { BeaconNode } from "../beacon-node.ts";
import { computeStartSlotAtEpoch } from "../consensus/slots.ts";
import type { State } from "../consensus/state.ts";
import { getBlockRootAtSlot } from "../consensus/state.ts";
import { latestBlockRoot } from "../facts/branch.ts";
import type { IndexAccess } from "../feed/index-access.ts";
import type { TrustedCheckpoint } from "./beacon-api/settings.ts";

/** Compares the chain with --wss-checkpoint, as soon as the chain is final that far. A mismatch is a UserError. */
export class WssCheck {
  readonly #checkpoint: TrustedCheckpoint;
  readonly #slot: Slot;
  readonly #dependencies: { index: IndexAccess; log: Logger };
  #settled = false;

  constructor(checkpoint: TrustedCheckpoint, dependencies: { index: IndexAccess; log: Logger }) {
    this.#checkpoint = checkpoint;
    this.#slot = computeStartSlotAtEpoch(checkpoint.epoch);
    this.#dependencies = dependencies;
  }

  /** Refuses a state that is too new to compare, as the user asked for the check and nothing is indexed yet. */
  checkStartingState(state: State): void {
    const { epoch } = this.#checkpoint;
    if (this.#slot > state.slot) {
      this.#dependencies.log.info(`--wss-checkpoint will be compared once epoch ${epoch} is final`);
      return;
    }
    const root = this.#rootFromState(state);
    if (!root) {
      throw new UserError(
        `--wss-checkpoint is too old to compare: the starting state, at slot ${state.slot}, no longer has the root of epoch ${epoch}`,
      );
    }
    this.#compare(root);
  }

  async checkOnceFinal(node: BeaconNode): Promise<void> {
    const { chain } = node;
    if (this.#settled || chain.finalizedSlot < this.#slot) return;
    const root = this.#rootFromState(chain.headState()) ?? (await this.#rootFromIndex(node));
    if (root) return this.#compare(root);
    this.#settled = true;
    node.log.warn(
      `--wss-checkpoint cannot be compared: the index does not reach back to epoch ${this.#checkpoint.epoch}`,
    );
  }

  #rootFromState(state: State): Hex | null {
    if (this.#slot >= state.slot) return latestBlockRoot(state);
    return state.slot - this.#slot <= SLOTS_PER_HISTORICAL_ROOT ? toHex(getBlockRootAtSlot(state, this.#slot)) : null;
  }

  /** The checkpoint root by the index. The last block up to the slot counts only if no unindexed gap follows it. */
  async #rootFromIndex(node: BeaconNode): Promise<Hex | null> {
    await node.flush();
    const { index } = this.#dependencies;
    const [before] = await index.canonicalBlocks({ lastSlot: this.#slot }, -1);
    const [after] = await index.canonicalBlocks({ firstSlot: this.#slot + 1 }, 1);
    return before && after && toHex(before.root) === toHex(after.parentRoot) ? toHex(before.root) : null;
  }

  #compare(actual: Hex): void {
    const { root, epoch } = this.#checkpoint;
    if (actual !== root) {
      throw new UserError(`--wss-checkpoint does not match: at epoch ${epoch} this chain has ${actual}, not ${root}`);
    }
    this.#settled = true;
    this.#dependencies.log.info(`the chain matches --wss-checkpoint at epoch ${epoch}`);
  }
}
