import { SLOTS_PER_EPOCH } from "@lodestar/params";
import type { Hex } from "../../../../core/bytes.ts";
import type { Slot, ValidatorIndex } from "../../../../core/chain/units.ts";
import type { BeaconNode } from "../../../beacon-node.ts";
import { BlockError } from "../../../chain/block-error.ts";
import {
  backersOf,
  LIKELY_CAUSE,
  mayBeOtherRules,
  UnsupportedForkRulesError,
} from "../../../chain/unsupported-fork-rules.ts";
import type { BlockInput } from "../../../encoding/block.ts";
import type { WallClock } from "../../wall-clock.ts";

/** A Gloas block that its rightful proposer signed and that fails. Honest peers with later rules may hold it valid. */
export class DisputedBlock extends BlockError {}

/** All that has failed since the head came to `headSlot`. */
interface Dispute {
  headSlot: Slot;
  /** By the wall clock. */
  openedAt: Slot;
  roots: Map<Slot, Hex>;
  backers: Set<ValidatorIndex>;
}

const BACKERS_THAT_STOP = 3;

/**
 * Tells a proposer's bad block from a network whose Gloas is not ours. The chain soon goes on without the first.
 * In the second, other proposers build on the block, and nothing that we can import comes for an epoch.
 */
export class Disputes {
  readonly #node: BeaconNode;
  readonly #clock: WallClock;
  #open: Dispute | null = null;

  constructor({ node, clock }: { node: BeaconNode; clock: WallClock }) {
    this.#node = node;
    this.#clock = clock;
  }

  /** What to throw for a block that failed, given the `later` ones that came with it. */
  judge(error: BlockError, block: BlockInput, later: readonly BlockInput[]): BlockError | UnsupportedForkRulesError {
    const { chain, log } = this.#node;
    const headSlot = chain.head().slot;
    if (block.slot <= headSlot || !mayBeOtherRules(block, error.fault)) return error;
    const backers = backersOf(chain, block, later);
    if (backers.length === 0) return error;

    if (this.#open?.headSlot !== headSlot) {
      this.#open = { headSlot, openedAt: this.#clock.slot, roots: new Map(), backers: new Set() };
      log.warn(`${error.message}, though its proposer signed it. If the network builds on it: ${LIKELY_CAUSE}`);
    }
    const dispute = this.#open;
    // Or a proposer could have us verify any number of blocks, at no cost to the peer that serves them.
    if ((dispute.roots.get(block.slot) ?? block.root) !== block.root) return error;
    dispute.roots.set(block.slot, block.root);
    for (const backer of backers) dispute.backers.add(backer);

    const isStuck = this.#clock.slot - dispute.openedAt >= SLOTS_PER_EPOCH;
    return isStuck && dispute.backers.size >= BACKERS_THAT_STOP
      ? new UnsupportedForkRulesError(error.message)
      : new DisputedBlock(block.slot, error.fault);
  }
}
