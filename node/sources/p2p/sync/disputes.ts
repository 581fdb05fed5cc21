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

/** An invalid Gloas block that the slot's proposer signed. Honest peers with a later spec version may hold it valid. */
export class DisputedBlock extends BlockError {}

/** The disputed blocks since the head reached `headSlot`. */
interface Dispute {
  headSlot: Slot;
  /** The wall clock's slot at the first disputed block. */
  openedAt: Slot;
  roots: Map<Slot, Hex>;
  backers: Set<ValidatorIndex>;
}

const BACKERS_THAT_STOP = 3;

/**
 * Tells one proposer's invalid block from a network on other Gloas rules. An invalid block is soon orphaned. Under
 * other rules, more proposers build on the block, and our head stands still for an epoch.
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
  classify(error: BlockError, block: BlockInput, later: readonly BlockInput[]): BlockError | UnsupportedForkRulesError {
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
    // Only one disputed block per slot, or a proposer could have us verify any number without its peer being penalised.
    if ((dispute.roots.get(block.slot) ?? block.root) !== block.root) return error;
    dispute.roots.set(block.slot, block.root);
    for (const backer of backers) dispute.backers.add(backer);

    const isStuck = this.#clock.slot - dispute.openedAt >= SLOTS_PER_EPOCH;
    return isStuck && dispute.backers.size >= BACKERS_THAT_STOP
      ? new UnsupportedForkRulesError(error.message)
      : new DisputedBlock(block.slot, error.fault);
  }
}
