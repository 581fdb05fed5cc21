import { expect, test } from "vitest";
import { ForkChoice } from "./fork-choice.ts";
import { ZERO_HASH } from "./payloads.ts";

const GENESIS = { epoch: 0, root: "a" };
const UNJUSTIFIED = { justified: GENESIS, finalized: GENESIS };

/** a ← b ← c ← d ← e, and b ← x. The merge is at c and at x. */
function tree({ justifies } = {}) {
  const block = (root, parentRoot, slot, payloadHash) => ({
    root,
    parentRoot,
    slot,
    payloadHash,
    realized: UNJUSTIFIED,
    unrealized: UNJUSTIFIED,
  });
  const stakeAt = () => ({ increments: [32], totalIncrements: 32 });
  const forkChoice = new ForkChoice(
    { anchor: block("a", "", 0, null), anchorStateSlot: 0, proposerScoreBoost: 40 },
    { stakeAt },
  );
  forkChoice.onTick(12);
  for (const row of [
    ["b", "a", 1, null],
    ["x", "b", 2, "X"],
    ["c", "b", 3, "C"],
    ["d", "c", 8, "D"],
  ])
    forkChoice.onBlock(block(...row), false);
  const unrealized = justifies ? { ...UNJUSTIFIED, justified: { epoch: 1, root: "d" } } : UNJUSTIFIED;
  forkChoice.onBlock({ ...block("e", "d", 11, "E"), unrealized }, false);
  forkChoice.onAttestation({ slot: 11, headRoot: "e", target: { epoch: 1, root: "d" } }, [0]);
  return forkChoice;
}

test.each([
  ["the parent's hash", "D", "block", ["e"]],
  ["an ancestor's hash", "C", "block", ["d", "e"]],
  ["no hash", null, "block", ["e"]],
  ["a hash that we do not know", "?", "block", ["e"]],
  ["the zero hash", ZERO_HASH, "block", ["c", "d", "e"]],
  ["the block's own hash, for a new child", "E", "child", []],
  ["no hash, for a new child", null, "child", []],
  ["an ancestor's hash, for a new child", "C", "child", ["d", "e"]],
])("INVALID with %s removes what it condemns, and their votes", (_, latestValidHash, about, removed) => {
  const forkChoice = tree();
  expect(forkChoice.onInvalidPayload("e", latestValidHash, about).map(({ root }) => root)).toEqual(removed);
  expect(forkChoice.head().root).toBe(removed.length === 0 ? "e" : "x");
});

test("VALID holds for the ancestors too, and a later INVALID does not reach past it", () => {
  const forkChoice = tree();
  expect(forkChoice.validatedSlot("e")).toBeNull();
  forkChoice.onValidPayload("d");
  expect(["e", "c", "x"].map((root) => forkChoice.validatedSlot(root))).toEqual([8, 3, 1]);
  expect(forkChoice.onInvalidPayload("e", ZERO_HASH, "block")).toHaveLength(1);
});

test("what an invalid block would have justified is forgotten, and an invalid justified block is fatal", () => {
  const early = tree({ justifies: true });
  early.onInvalidPayload("e", "C", "block");
  early.onTick(16);
  expect(early.head().root).toBe("x");

  const late = tree({ justifies: true });
  late.onTick(16);
  expect(() => late.onInvalidPayload("e", "C", "block")).toThrow("though the chain has justified it");
});
