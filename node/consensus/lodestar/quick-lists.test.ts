import { ProgressiveListBasicType } from "@chainsafe/ssz";
import { ssz } from "@lodestar/types";
import fc from "fast-check";
import { expect, test } from "vitest";
import { speedUpProgressiveLists } from "./quick-lists.ts";

speedUpProgressiveLists();

const step = fc.record({
  do: fc.constantFrom("set", "set", "set", "set", "push", "commit", "clone", "getAll"),
  at: fc.nat(),
  value: fc.nat(7),
});

test.each(["Balances", "EpochParticipation"])("%s read, change and hash as with the library's own view", (name) => {
  const type = ssz.gloas[name];
  const plain = new ProgressiveListBasicType(type.elementType);
  const lists = fc.array(fc.nat(7), { minLength: 1, maxLength: 800, size: "max" });
  fc.assert(
    fc.property(lists, fc.array(step, { minLength: 30 }), (values, steps) => {
      let [ours, theirs] = [type.toViewDU(values), plain.toViewDU(values)];
      expect(ours.constructor).not.toBe(theirs.constructor);
      const left = [];
      for (const { do: action, at, value } of steps) {
        const index = at % theirs.length;
        if (action === "clone") {
          left.push([ours, theirs]);
          [ours, theirs] = [ours.clone(), theirs.clone()];
        } else {
          const args = { set: [index, value], push: [value] }[action] ?? [];
          expect(ours[action](...args)).toEqual(theirs[action](...args));
        }
        expect(ours.get(index)).toBe(theirs.get(index));
      }
      for (const [view, twin] of [...left, [ours, theirs]]) expect(view.hashTreeRoot()).toEqual(twin.hashTreeRoot());
    }),
    { seed: 8, numRuns: 60 },
  );
});

test("the registry reads each validator where it is, changed or not", () => {
  const values = Array.from({ length: 400 }, (_, exitEpoch) => ({ ...ssz.phase0.Validator.defaultValue(), exitEpoch }));
  const view = ssz.gloas.Validators.toViewDU(values);
  for (const index of [0, 20, 21, 399]) view.get(index).exitEpoch = values[index].exitEpoch += 1000;
  const read = () => values.map((_, index) => view.getReadonly(index).exitEpoch);
  expect(read()).toEqual(values.map(({ exitEpoch }) => exitEpoch));
  view.commit();
  expect(read()).toEqual(values.map(({ exitEpoch }) => exitEpoch));
});
