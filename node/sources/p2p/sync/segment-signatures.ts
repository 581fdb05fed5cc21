import { LRUCache } from "lru-cache";
import type { Hex } from "../../../../core/bytes.ts";
import type { Chain } from "../../../chain/chain.ts";
import { bodySignatureSets, proposerSignatureSets } from "../../../consensus/signature-sets.ts";
import { computeEpochAtSlot } from "../../../consensus/slots.ts";
import type { State } from "../../../consensus/state.ts";
import { getCurrentEpoch } from "../../../consensus/state.ts";
import type { BlockInput } from "../../../encoding/block.ts";
import { includedVotes } from "../../../facts/inclusion-log.ts";
import { findInvalidSignatureSet } from "../../../keys/verifier.ts";

/** More than range sync downloads ahead. */
const MAX_EXPECTED = 256;

/**
 * Verifies all signatures of a run of downloaded blocks as one batch, on the other thread and ahead of their import.
 * A state knows who signs in its own epoch and the next, so one epoch is verified while the one before is imported.
 */
export class SegmentSignatures {
  readonly #chain: Pick<Chain, "cachedStateAfter">;
  /** By their parent's root. */
  readonly #expected = new LRUCache<Hex, BlockInput>({ max: MAX_EXPECTED });
  /** Keyed by block object and not by root, as the root does not cover the proposer's signature. */
  readonly #verdicts = new WeakMap<BlockInput, Promise<boolean>>();

  constructor(chain: Pick<Chain, "cachedStateAfter">) {
    this.#chain = chain;
  }

  expect(blocks: readonly BlockInput[]): void {
    for (const block of blocks) this.#expected.set(block.parentRoot, block);
  }

  /**
   * Whether batch verification passed for the next block to import. If not, the import verifies it alone, to name the
   * fault.
   */
  async areGood(block: BlockInput): Promise<boolean> {
    const state = this.#chain.cachedStateAfter(block.parentRoot);
    const segment = state ? [...this.#inReach(state, block)].filter((next) => !this.#verdicts.has(next)) : [];
    if (state && segment.length > 0) {
      const verdict = verify(state, segment);
      for (const next of segment) this.#verdicts.set(next, verdict);
    }
    this.#expected.delete(block.parentRoot);
    return (await this.#verdicts.get(block)) ?? false;
  }

  /** The expected blocks whose signers `state` knows: through its next epoch, and not past a fork. */
  *#inReach(state: State, first: BlockInput): Generator<BlockInput> {
    const { config, slot } = state;
    for (let block: BlockInput | undefined = first; block; block = this.#expected.peek(block.root)) {
      if (computeEpochAtSlot(block.slot) > getCurrentEpoch(state) + 1) return;
      if (config.getForkSeq(block.slot) !== config.getForkSeq(slot)) return;
      yield block;
    }
  }
}

async function verify(state: State, segment: readonly BlockInput[]): Promise<boolean> {
  const setsOf = ({ signed }: BlockInput) => [
    ...proposerSignatureSets(state, signed),
    ...bodySignatureSets(state, signed, includedVotes(state, signed.message)),
  ];
  try {
    return (await findInvalidSignatureSet(state, segment.flatMap(setsOf))) < 0;
  } catch {
    // A block names a committee that does not exist, or the like.
    return false;
  }
}
