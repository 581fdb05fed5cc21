import fc from "fast-check";
import { expect, test } from "vitest";
import { ForkChoice } from "./fork-choice.ts";

const SLOTS = 8;
const VALIDATORS = 12;
const epochOf = (slot) => Math.floor(slot / SLOTS);
const GENESIS = { epoch: 0, root: "0x00" };
const AT_GENESIS = { justified: GENESIS, finalized: GENESIS };
const ANCHOR = { root: "0x00", parentRoot: "0x", slot: 0, realized: AT_GENESIS, unrealized: AT_GENESIS };

/** Balances differ by checkpoint, so that a missed reweighing shows. */
function stakeAt({ epoch }) {
  const increments = Array.from({ length: VALIDATORS }, (_, index) => ((index + epoch) % 4) * 16);
  return { increments, totalIncrements: 400 };
}

function start(anchor = ANCHOR, anchorStateSlot = anchor.slot) {
  return new ForkChoice({ anchor, anchorStateSlot, proposerScoreBoost: 40 }, { stakeAt });
}

/** The spec's store, as slow and as literal as can be. It never prunes. */
class Model {
  blocks = new Map([[ANCHOR.root, ANCHOR]]);
  messages = new Map();
  equivocating = new Set();
  slot = 0;
  boosted = null;
  checkpoints = { ...AT_GENESIS };
  unrealized = { ...AT_GENESIS };

  ancestor(root, slot) {
    const block = this.blocks.get(root);
    return block.slot > slot ? this.ancestor(block.parentRoot, slot) : root;
  }

  checkpoint(root, epoch) {
    return { epoch, root: this.ancestor(root, epoch * SLOTS) };
  }

  descendsFromFinalized(root) {
    const { finalized } = this.checkpoints;
    return this.checkpoint(root, finalized.epoch).root === finalized.root;
  }

  raise(target, source) {
    for (const name of ["justified", "finalized"])
      if (source[name].epoch > target[name].epoch) target[name] = source[name];
  }

  tick() {
    this.slot++;
    this.boosted = null;
    if (this.slot % SLOTS === 0) this.raise(this.checkpoints, this.unrealized);
  }

  add(block, timely) {
    const dependent = (root) =>
      epochOf(this.slot) <= 1 ? null : this.ancestor(root, (epochOf(this.slot) - 1) * SLOTS - 1);
    const head = this.head();
    this.blocks.set(block.root, block);
    if (timely && block.slot === this.slot && dependent(head) === dependent(block.root)) this.boosted ??= block.root;
    this.raise(this.checkpoints, block.realized);
    this.raise(this.unrealized, block.unrealized);
    if (epochOf(block.slot) < epochOf(this.slot)) this.raise(this.checkpoints, block.unrealized);
  }

  weight(root) {
    const supports = (other) => this.ancestor(other, this.blocks.get(root).slot) === root;
    const { increments, totalIncrements } = stakeAt(this.checkpoints.justified);
    const voters = [...this.messages].filter(
      ([index, message]) => !this.equivocating.has(index) && supports(message.root),
    );
    const boost = this.boosted && supports(this.boosted) ? (totalIncrements / SLOTS) * 0.4 : 0;
    return voters.reduce((sum, [index]) => sum + increments[index], boost);
  }

  children(root) {
    return [...this.blocks.values()].filter(({ parentRoot }) => parentRoot === root).map((block) => block.root);
  }

  isViable(root) {
    if (this.children(root).length > 0) return this.children(root).some((child) => this.isViable(child));
    const block = this.blocks.get(root);
    const source = (epochOf(this.slot) > epochOf(block.slot) ? block.unrealized : block.realized).justified.epoch;
    const { epoch } = this.checkpoints.justified;
    return (epoch === 0 || source === epoch || source + 2 >= epochOf(this.slot)) && this.descendsFromFinalized(root);
  }

  head(root = this.checkpoints.justified.root) {
    const viable = this.children(root).filter((child) => this.isViable(child));
    const [best] = viable.sort((a, b) => this.weight(b) - this.weight(a) || (b > a ? 1 : -1));
    return best ? this.head(best) : root;
  }
}

/** A block whose votes may justify its epoch. Only a descendant of all that is justified does, as no third is slashable. */
function buildBlock(model, parent, slot, root, justifies) {
  const realized = epochOf(slot) > epochOf(parent.slot) ? parent.unrealized : parent.realized;
  const block = { root, parentRoot: parent.root, slot, realized, unrealized: parent.unrealized };
  const best = model.unrealized.justified;
  if (
    justifies &&
    slot % SLOTS > 0 &&
    epochOf(slot) > best.epoch &&
    model.checkpoint(parent.root, best.epoch).root === best.root
  ) {
    const finalizes = realized.justified.epoch === epochOf(slot) - 1;
    const justified = model.checkpoint(parent.root, epochOf(slot));
    block.unrealized = { justified, finalized: finalizes ? realized.justified : block.unrealized.finalized };
  }
  return block;
}

const step = fc.oneof(
  { weight: 8, arbitrary: fc.record({ do: fc.constant("tick") }) },
  {
    weight: 8,
    arbitrary: fc.record({
      do: fc.constant("block"),
      back: fc.nat(3),
      late: fc.nat(2),
      salt: fc.nat(255),
      timely: fc.boolean(),
      justifies: fc.boolean(),
    }),
  },
  {
    weight: 6,
    arbitrary: fc.record({ do: fc.constant("vote"), back: fc.nat(5), voters: fc.uniqueArray(fc.nat(VALIDATORS - 1)) }),
  },
  { weight: 1, arbitrary: fc.record({ do: fc.constant("equivocate"), voter: fc.nat(VALIDATORS * 4) }) },
);

function play(model, forkChoice, action, serial) {
  const known = [...model.blocks.values()].filter(({ root }) => model.descendsFromFinalized(root));
  const picked = known.at(-1 - action.back) ?? known[0];
  if (action.do === "tick") {
    model.tick();
    forkChoice.onTick(model.slot);
  } else if (action.do === "block") {
    const slot = model.slot - action.late;
    if (slot <= picked.slot || slot <= model.checkpoints.finalized.epoch * SLOTS) return;
    const block = buildBlock(
      model,
      picked,
      slot,
      `0x${action.salt.toString(16).padStart(2, "0")}${serial}`,
      action.justifies,
    );
    model.add(block, action.timely);
    forkChoice.onBlock(block, action.timely);
  } else if (action.do === "vote" && picked.slot < model.slot) {
    const target = model.checkpoint(picked.root, epochOf(model.slot - 1));
    for (const index of action.voters) {
      if (target.epoch > (model.messages.get(index)?.epoch ?? -1))
        model.messages.set(index, { epoch: target.epoch, root: picked.root });
    }
    forkChoice.onAttestation({ slot: model.slot - 1, headRoot: picked.root, target }, action.voters);
  } else if (action.do === "equivocate") {
    model.equivocating.add(action.voter);
    forkChoice.onEquivocation([action.voter]);
  }
}

test("the head and the checkpoints are the spec's after any blocks, votes, ticks and equivocations", () => {
  let pruned = 0;
  fc.assert(
    fc.property(fc.array(step, { minLength: 120, maxLength: 160 }), (actions) => {
      const [model, forkChoice] = [new Model(), start()];
      for (const [serial, action] of actions.entries()) {
        play(model, forkChoice, action, serial);
        expect([forkChoice.head().root, forkChoice.provenCheckpoints(ANCHOR)]).toEqual([
          model.head(),
          model.checkpoints,
        ]);
      }
      for (const root of model.blocks.keys())
        expect(forkChoice.getBlock(root) !== undefined).toBe(model.descendsFromFinalized(root));
      if (!forkChoice.getBlock(ANCHOR.root)) pruned++;
    }),
    { seed: 5, numRuns: 100 },
  );
  expect(pruned).toBeGreaterThan(10);
});

function twoSiblings() {
  const forkChoice = start();
  forkChoice.onTick(1);
  for (const root of ["0xaa", "0xbb"])
    forkChoice.onBlock({ ...ANCHOR, root, parentRoot: "0x00", slot: 1 }, root === "0xaa");
  return forkChoice;
}

test("a timely block leads for its own slot only", () => {
  const forkChoice = twoSiblings();
  expect(forkChoice.head().root).toBe("0xaa");
  forkChoice.onTick(2);
  expect(forkChoice.head().root).toBe("0xbb");
});

test.each([
  ["from the current slot", { slot: 2, headRoot: "0xaa", target: GENESIS }],
  ["for a block later than itself", { slot: 0, headRoot: "0xaa", target: GENESIS }],
  ["whose target is not its head's ancestor", { slot: 1, headRoot: "0xaa", target: { epoch: 0, root: "0xbb" } }],
  ["whose target is of another epoch", { slot: 1, headRoot: "0xaa", target: { epoch: 1, root: "0xaa" } }],
])("a vote %s does not count", (_, vote) => {
  const forkChoice = twoSiblings();
  forkChoice.onTick(2);
  forkChoice.onAttestation(vote, [1]);
  expect(forkChoice.head().root).toBe("0xbb");
  forkChoice.onAttestation({ slot: 1, headRoot: "0xaa", target: GENESIS }, [1]);
  expect(forkChoice.head().root).toBe("0xaa");
});

test("from a mid-epoch anchor on a chain without finality, the head moves on and the anchor is not called final", () => {
  const anchor = { ...ANCHOR, root: "0x11", slot: 83 };
  const forkChoice = start(anchor);
  forkChoice.onTick(120);
  forkChoice.onBlock({ ...anchor, root: "0x22", parentRoot: "0x11", slot: 120 }, false);
  expect(forkChoice.head().root).toBe("0x22");
  expect(forkChoice.provenCheckpoints(forkChoice.head())).toEqual(AT_GENESIS);
});
