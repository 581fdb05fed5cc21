import { hash } from "node:crypto";
import { SecretKey } from "@chainsafe/blst";
import type { BeaconStateAllForks } from "@lodestar/state-transition";
import type { BLSPubkey, BLSSignature, Root, ValidatorIndex } from "@lodestar/types";
import { byteArrayEquals } from "@lodestar/utils";

const CURVE_ORDER = 0x73eda753299d7d483339d80809a1d80553bda402fffe5bfeffffffff00000001n;

/** Ends the search for the key of a validator that this devnet never made. */
const MAX_DEPOSITS_BETWEEN_VALIDATORS = 100_000;

/** The interop key numbered `keyNumber`. These keys are public knowledge. */
export function interopKey(keyNumber: number): SecretKey {
  return toSecretKey(interopScalar(keyNumber));
}

export function interopPubkey(keyNumber: number): BLSPubkey {
  return interopKey(keyNumber).toPublicKey().toBytes();
}

/**
 * Signs for validators. Genesis validator `i` holds interop key `i`;
 * one made by deposit `d` holds the key `d` places after the last of those.
 */
export class Keyring {
  readonly #genesisValidators: number;
  readonly #scalars: (bigint | undefined)[];
  /** Of the validators that joined after genesis, in registry order, which is the same on every branch. */
  readonly #laterKeyNumbers: number[] = [];

  constructor(genesisValidators: number) {
    this.#genesisValidators = genesisValidators;
    this.#scalars = new Array(genesisValidators);
  }

  keyNumberOfDeposit(depositIndex: number): number {
    return this.#genesisValidators + depositIndex;
  }

  keyNumberOf(state: BeaconStateAllForks, validator: ValidatorIndex): number {
    if (validator < this.#genesisValidators) return validator;
    for (;;) {
      const known = this.#laterKeyNumbers[validator - this.#genesisValidators];
      if (known !== undefined) return known;
      this.#laterKeyNumbers.push(this.#findNextKeyNumber(state));
    }
  }

  /** BLS is linear: one signature by the sum of the keys equals the aggregate of each key's signature. */
  sign(state: BeaconStateAllForks, signers: readonly ValidatorIndex[], signingRoot: Root): BLSSignature {
    let sum = 0n;
    for (const signer of signers) {
      const scalar = this.#scalars[signer] ?? interopScalar(this.keyNumberOf(state, signer));
      this.#scalars[signer] = scalar;
      sum += scalar;
    }
    return toSecretKey(sum % CURVE_ORDER)
      .sign(signingRoot)
      .toBytes();
  }

  /** Top-ups and invalid deposits use up a key number without adding a validator, so the numbers have gaps. */
  #findNextKeyNumber(state: BeaconStateAllForks): number {
    const validator = this.#genesisValidators + this.#laterKeyNumbers.length;
    const { pubkey } = state.validators.getReadonly(validator);
    const first = (this.#laterKeyNumbers.at(-1) ?? this.#genesisValidators - 1) + 1;
    for (let keyNumber = first; keyNumber < first + MAX_DEPOSITS_BETWEEN_VALIDATORS; keyNumber++) {
      if (byteArrayEquals(interopPubkey(keyNumber), pubkey)) return keyNumber;
    }
    throw new Error(`validator ${validator} was not made by this devnet`);
  }
}

function interopScalar(keyNumber: number): bigint {
  const preimage = Buffer.alloc(32);
  preimage.writeUInt32LE(keyNumber);
  return BigInt(`0x${hash("sha256", preimage, "buffer").reverse().toString("hex")}`) % CURVE_ORDER;
}

function toSecretKey(scalar: bigint): SecretKey {
  return SecretKey.fromBytes(Buffer.from(scalar.toString(16).padStart(64, "0"), "hex"));
}
