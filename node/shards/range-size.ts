const MAX_BLOCKS = 10_000;
/** A job is one transaction, and should stay a short one. */
const COMFORTABLE_LOGS = 2500;
/**
 * The range grows back slowly. A provider's limit on logs may have been hit only by a busy stretch, but a limit on
 * blocks would be hit again at once.
 */
const SUCCESSES_BEFORE_GROWING = 8;

/** How many blocks to ask for. Providers word their limits in too many ways to parse, so it is found by trying. */
export class RangeSize {
  blocks = 1000;
  #successesOwed = 0;

  /** False if there is nothing smaller to ask for. */
  shrink(triedBlocks: number): boolean {
    this.blocks = Math.ceil(triedBlocks / 2);
    this.#successesOwed = SUCCESSES_BEFORE_GROWING;
    return triedBlocks > 1;
  }

  succeed(triedBlocks: number, logs: number): void {
    if (logs > 2 * COMFORTABLE_LOGS) this.shrink(triedBlocks);
    else if (this.#successesOwed > 0) this.#successesOwed--;
    else if (triedBlocks === this.blocks && logs < COMFORTABLE_LOGS)
      this.blocks = Math.min(MAX_BLOCKS, 2 * this.blocks);
  }
}
