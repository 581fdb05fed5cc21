import type { Epoch, ValidatorIndex } from "../../../../core/chain/units.ts";

/** The votes of one target epoch that have passed validation. */
export class SeenInEpoch {
  readonly attesters = new Set<ValidatorIndex>();
  readonly aggregators = new Set<ValidatorIndex>();
  /** The aggregation bits seen, by attestation data root and committee index. */
  readonly #aggregates = new Map<string, Uint8Array[]>();

  /** `is_non_strict_superset` */
  covers(key: string, bits: Uint8Array): boolean {
    return this.#aggregates.get(key)?.some((seen) => isSubset(bits, seen)) ?? false;
  }

  addAggregate(key: string, bits: Uint8Array): void {
    const others = this.#aggregates.get(key)?.filter((seen) => !isSubset(seen, bits)) ?? [];
    this.#aggregates.set(key, [...others, new Uint8Array(bits)]);
  }
}

export class SeenVotes {
  readonly #epochs = new Map<Epoch, SeenInEpoch>();

  /** The caller must have checked the epoch against the clock, which bounds the number of entries. */
  in(epoch: Epoch): SeenInEpoch {
    const seen = this.#epochs.get(epoch) ?? new SeenInEpoch();
    this.#epochs.set(epoch, seen);
    return seen;
  }

  forgetBefore(epoch: Epoch): void {
    for (const old of this.#epochs.keys()) if (old < epoch) this.#epochs.delete(old);
  }
}

function isSubset(bits: Uint8Array, of: Uint8Array): boolean {
  return bits.every((byte, position) => (byte & ~(of[position] ?? 0)) === 0);
}
