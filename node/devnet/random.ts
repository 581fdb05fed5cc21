import { createHash, hash } from "node:crypto";

const UINT32_RANGE = 2 ** 32;
const GOLDEN_RATIO = (Math.sqrt(5) - 1) / 2;

/**
 * Seeded draws with no position in a stream: each is a function of its purpose and coordinates alone,
 * so a run can start anywhere and still make the same choices.
 */
export class Random {
  readonly #seed: number;
  readonly #salts = new Map<string, number>();

  constructor(seed: number) {
    this.#seed = seed;
  }

  /** Uniform in [0, 1). Integer mixing rather than a digest, because every vote costs a draw. */
  fraction(purpose: string, first: number, second = 0): number {
    return scramble(scramble(this.#salt(purpose) ^ first) + scramble(second + 0x9e3779b9)) / UINT32_RANGE;
  }

  /** An integer in [0, limit). */
  below(limit: number, purpose: string, first: number, second = 0): number {
    return Math.floor(this.fraction(purpose, first, second) * limit);
  }

  bytes(length: number, purpose: string, ...coordinates: number[]): Uint8Array {
    const digest = createHash("shake256", { outputLength: length });
    return new Uint8Array(digest.update([this.#seed, purpose, ...coordinates].join("/")).digest());
  }

  #salt(purpose: string): number {
    let salt = this.#salts.get(purpose);
    if (salt === undefined) {
      salt = hash("sha256", `${this.#seed}/${purpose}`, "buffer").readInt32LE();
      this.#salts.set(purpose, salt);
    }
    return salt;
  }
}

/** Spreads indices evenly over [0, 1), so that even a small set splits very nearly in the shares asked for. */
export function evenSpread(index: number, offset = 0): number {
  return (index * GOLDEN_RATIO + offset) % 1;
}

/** MurmurHash3's finalizer. */
function scramble(value: number): number {
  let bits = Math.imul(value ^ (value >>> 16), 0x85ebca6b);
  bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35);
  return (bits ^ (bits >>> 16)) >>> 0;
}
