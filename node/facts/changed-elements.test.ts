import { progressiveListRootNode } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import fc from "fast-check";
import { expect, test } from "vitest";
import { packedRegistry } from "../consensus/lodestar/packed-registry.ts";
import { changedElements } from "./changed-elements.ts";

const validator = (effectiveBalance) => ({ ...ssz.phase0.Validator.defaultValue(), effectiveBalance });

test.each(["phase0", "gloas", "upgrade"])("finds what was changed or added, and looks at no more: %s", (kind) => {
  const type = ssz[kind === "gloas" ? "gloas" : "phase0"].Validators;
  fc.assert(
    fc.property(fc.nat(100), fc.uniqueArray(fc.nat(100)), fc.nat(70), (length, touched, added) => {
      const values = Array.from({ length }, (_, index) => validator(index));
      const before = type.getViewDU(packedRegistry(type.serialize(values), { progressive: kind === "gloas" }));
      expect(before.hashTreeRoot()).toEqual(type.hashTreeRoot(values));

      let after = before.clone(true);
      const changed = touched.filter((index) => index < length).sort((a, b) => a - b);
      for (const index of changed) after.get(index).slashed = true;
      for (let count = 0; count < added; count++) after.push(ssz.phase0.Validator.toViewDU(validator(0)));
      after.commit();
      if (kind === "upgrade") {
        const leaves = after.getAllReadonly().map(({ node }) => node);
        after = ssz.gloas.Validators.getViewDU(progressiveListRootNode(leaves, leaves.length));
      }
      const appended = Array.from({ length: added }, (_, offset) => length + offset);
      expect(changedElements(before, after, () => false)).toEqual([...changed, ...appended]);
    }),
    { seed: 9, numRuns: 40 },
  );
});
