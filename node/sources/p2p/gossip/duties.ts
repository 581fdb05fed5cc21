import { ForkSeq } from "@lodestar/params";
import { LRUCache } from "lru-cache";
import type { Epoch, Slot, ValidatorIndex } from "../../../../core/chain/units.ts";
import type { Chain } from "../../../chain/chain.ts";
import type { Shuffling } from "../../../consensus/committees.ts";
import { getNextEpochProposers, getProposers, getShuffling } from "../../../consensus/committees.ts";
import { computeEpochAtSlot, computeStartSlotAtEpoch } from "../../../consensus/slots.ts";
import type { State } from "../../../consensus/state.ts";
import { getCurrentEpoch } from "../../../consensus/state.ts";
import type { BlockSummary } from "../../../fork-choice/types.ts";

/** The most epoch transitions that a message from gossip can make us run, by the block that it builds on. */
const MAX_EPOCHS_AHEAD = { head: 4, parentOfSigned: 1, votedFor: 0 };

/**
 * Proposers and shufflings on any branch. A lookup returns null if it would mean replaying blocks, since anyone can
 * gossip a message that names an old block.
 */
export class Duties {
  readonly #chain: Chain;
  /** Keyed by epoch and dependent root. */
  readonly #shufflings = new LRUCache<string, Shuffling>({ max: 6 });
  readonly #proposers = new LRUCache<string, ValidatorIndex[]>({ max: 16 });

  constructor(chain: Chain) {
    this.#chain = chain;
  }

  proposer(parent: BlockSummary, slot: Slot): ValidatorIndex | null {
    const epoch = computeEpochAtSlot(slot);
    const key = this.#key(parent, epoch, epoch);
    let proposers = this.#proposers.get(key);
    if (!proposers) {
      // From Fulu on a state has the next epoch's proposers too.
      const lookahead = this.#chain.config.getForkSeq(parent.slot) >= ForkSeq.fulu ? 1 : 0;
      const state = this.#stateFrom(parent, epoch - lookahead, "parentOfSigned");
      if (!state || getCurrentEpoch(state) > epoch) return null;
      proposers = getCurrentEpoch(state) === epoch ? getProposers(state) : getNextEpochProposers(state);
      this.#proposers.set(key, proposers);
    }
    return proposers[slot - computeStartSlotAtEpoch(epoch)] ?? null;
  }

  shuffling(block: BlockSummary, epoch: Epoch): Shuffling | null {
    const key = this.#key(block, epoch, epoch - 1);
    const known = this.#shufflings.get(key);
    if (known) return known;
    const state = this.#stateFrom(block, epoch - 1, "votedFor");
    const shuffling = state && getShuffling(state, epoch);
    if (shuffling) this.#shufflings.set(key, shuffling);
    return shuffling;
  }

  /** The state for a block that would build on `parent` in `epoch`, or null if it is not cheap to get. */
  stateForChild(parent: BlockSummary, epoch: Epoch): State | null {
    return this.#stateFrom(parent, epoch, "votedFor");
  }

  #key({ root }: BlockSummary, epoch: Epoch, decidedAt: Epoch): string {
    return `${epoch}:${this.#chain.ancestorAt(root, computeStartSlotAtEpoch(decidedAt) - 1).root}`;
  }

  /** The state after the block, advanced to the epoch if it is before that. */
  #stateFrom({ root }: BlockSummary, epoch: Epoch, role: "parentOfSigned" | "votedFor"): State | null {
    const isHead = root === this.#chain.head().root;
    const state = isHead ? this.#chain.headState() : this.#chain.cachedStateAfter(root);
    if (!state || getCurrentEpoch(state) >= epoch) return state;
    const isNear = epoch - getCurrentEpoch(state) <= MAX_EPOCHS_AHEAD[isHead ? "head" : role];
    return isNear ? this.#chain.checkpointState({ root, epoch }) : null;
  }
}
