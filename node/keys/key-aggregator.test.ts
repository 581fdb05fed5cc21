import { aggregatePublicKeys, SecretKey } from "@chainsafe/blst";
import fc from "fast-check";
import { expect, test } from "vitest";
import { KeyAggregator } from "./key-aggregator.ts";

const KEYS = Array.from({ length: 40 }, (_, seed) => SecretKey.fromKeygen(new Uint8Array(32).fill(seed)).toPublicKey());
const bytesOf = (keys) => Buffer.concat(keys.map((key) => key.toBytes()));

test("sums equal blst's own, as keys are added and replaced", () => {
  const step = fc.record({
    first: fc.nat(),
    added: fc.array(fc.constantFrom(...KEYS), { minLength: 1 }),
    signers: fc.array(fc.nat(), { minLength: 1, maxLength: 30 }),
  });
  fc.assert(
    fc.property(fc.array(step), (steps) => {
      const aggregator = new KeyAggregator();
      let keys = [];
      for (const { added, ...picks } of steps) {
        const first = picks.first % (keys.length + 1);
        keys = [...keys.slice(0, first), ...added];
        aggregator.setKeys(first, bytesOf(added));
        const signers = picks.signers.map((pick) => pick % keys.length);
        const expected = aggregatePublicKeys(signers.map((signer) => keys[signer]));
        expect(aggregator.sum(new Uint32Array(signers)).toHex()).toBe(expected.toHex());
      }
    }),
    { seed: 1, numRuns: 50 },
  );
});

test("no signers, an unknown one, and a key that is no point are refused", () => {
  const aggregator = new KeyAggregator();
  aggregator.setKeys(0, Buffer.concat([bytesOf([KEYS[0]]), Buffer.alloc(48, 0xff)]));
  for (const signers of [[], [2], [0, 1]]) expect(() => aggregator.sum(new Uint32Array(signers))).toThrow();
});
