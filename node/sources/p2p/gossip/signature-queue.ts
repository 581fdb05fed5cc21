import type { SignatureSet } from "../../../consensus/signature-sets.ts";

const MAX_BATCH = 64;

interface Waiting extends PromiseWithResolvers<boolean> {
  sets: SignatureSet[];
}

/**
 * Verifies the signatures of gossip messages. One batch is under way at a time, and the next is whatever has queued
 * meanwhile, so a lone message never waits for company and a block's import waits for one batch at most.
 */
export class SignatureQueue {
  readonly #areValid: (sets: SignatureSet[]) => Promise<boolean>;
  readonly #waiting: Waiting[] = [];
  #isBusy = false;

  constructor(areValid: (sets: SignatureSet[]) => Promise<boolean>) {
    this.#areValid = areValid;
  }

  /** Whether all of one message's sets hold. An urgent one skips the queue. */
  verify(given: SignatureSet[], { urgent } = { urgent: false }): Promise<boolean> {
    // Copied, because a view would take all of its buffer to the other thread.
    const sets = given.map(({ signers, signingRoot, signature }) => ({
      signers: "key" in signers ? { key: new Uint8Array(signers.key) } : signers,
      signingRoot,
      signature: new Uint8Array(signature),
    }));
    if (urgent) return this.#areValid(sets);
    const waiting = { sets, ...Promise.withResolvers<boolean>() };
    this.#waiting.push(waiting);
    if (!this.#isBusy) void this.#work();
    return waiting.promise;
  }

  async #work(): Promise<void> {
    this.#isBusy = true;
    while (this.#waiting.length > 0) {
      const batch = this.#waiting.splice(0, MAX_BATCH);
      try {
        const areAllValid = await this.#areValid(batch.flatMap(({ sets }) => sets));
        // If the batch fails, each message is verified alone, so that only the invalid messages are rejected.
        for (const { sets, resolve } of batch)
          resolve(areAllValid || (batch.length > 1 && (await this.#areValid(sets))));
      } catch (error) {
        for (const { reject } of batch) reject(error);
      }
    }
    this.#isBusy = false;
  }
}
