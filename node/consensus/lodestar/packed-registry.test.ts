import { ssz } from "@lodestar/types";
import fc from "fast-check";
import { expect, test } from "vitest";
import { packedRegistry } from "./packed-registry.ts";

const { Validator, Validators } = ssz.phase0;
const bytes = (length) => fc.uint8Array({ minLength: length, maxLength: length });
const epoch = fc.oneof(fc.maxSafeNat(), fc.constantFrom(0, 2 ** 32 - 1, 2 ** 32, Number.POSITIVE_INFINITY));
const validator = fc.record({
  pubkey: bytes(48),
  withdrawalCredentials: bytes(32),
  effectiveBalance: fc.maxSafeNat(),
  slashed: fc.boolean(),
  activationEligibilityEpoch: epoch,
  activationEpoch: epoch,
  exitEpoch: epoch,
  withdrawableEpoch: epoch,
});
const load = (validators) => Validators.getViewDU(packedRegistry(Validators.serialize(validators)));

test("it reads, hashes, changes and serializes as the library's own tree does", () => {
  fc.assert(
    fc.property(fc.array(validator), validator, fc.nat(), (validators, added, pick) => {
      const [packed, plain] = [load(validators), Validators.toViewDU(validators)];
      expect(packed.getAllReadonlyValues().map((value) => Validator.clone(value))).toEqual(
        validators.map((value) => ({ ...value })),
      );
      for (const view of [packed, plain]) {
        view.push(Validator.toViewDU(added));
        view.get(pick % view.length).exitEpoch = 7;
      }
      expect([packed.hashTreeRoot(), packed.serialize()]).toEqual([plain.hashTreeRoot(), plain.serialize()]);
    }),
    { seed: 1, numRuns: 60 },
  );
});

test("a registry of several batches has the right root, and a validator the right halves", () => {
  const some = fc.sample(validator, { seed: 2, numRuns: 7 });
  const validators = Array.from({ length: 2049 }, (_, index) => some[index % some.length]);
  const packed = load(validators);
  expect(packed.hashTreeRoot()).toEqual(Validators.hashTreeRoot(validators));
  expect(packed.getReadonly(2048).node.right.root).toEqual(Validator.toViewDU(validators[2048]).node.right.root);
});

test("bytes that the library refuses are refused", () => {
  const serialized = Validators.serialize(fc.sample(validator, { seed: 3, numRuns: 2 }));
  expect(() => packedRegistry(serialized.subarray(1))).toThrow(/no whole number of validators/);
  expect(() => packedRegistry(serialized.with(121 + 88, 2))).toThrow(/validator 1 has a bad slashed flag/);
});
