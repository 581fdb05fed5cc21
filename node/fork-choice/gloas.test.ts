import { PTC_SIZE } from "@lodestar/params";
import fc from "fast-check";
import { expect, test } from "vitest";
import { ForkChoice } from "./fork-choice.ts";

const GENESIS = { epoch: 0, root: "0x00" };
const UNJUSTIFIED = { justified: GENESIS, finalized: GENESIS };
const STAKES = [16, 32, 32, 48, 1, 1, 2, 3];
const [TOTAL, BOOST, WEAK] = [400, 20, 10];
const [EMPTY, FULL, PENDING] = [0, 1, 2];
const SEATS = [...Array(PTC_SIZE).keys()];

const blockOf = (root, parent, slot, status, proposer = 0) => ({
  ...{ root, slot, proposer, parentRoot: parent.root, realized: UNJUSTIFIED, unrealized: UNJUSTIFIED },
  payloadHash: `payload of ${root}`,
  parentPayloadHash: status === FULL ? parent.payloadHash : parent.parentPayloadHash,
});
const ANCHOR = blockOf("0x00", { root: "0x", payloadHash: "first" }, 0, FULL);

function start(options) {
  return new ForkChoice(
    { anchor: ANCHOR, anchorStateSlot: 0, proposerScoreBoost: 40, weakHeadThreshold: 20, gloasEpoch: 0, ...options },
    { stakeAt: () => ({ increments: STAKES, totalIncrements: TOTAL }), attestersOf: () => [...STAKES.entries()] },
  );
}

/** Gloas's fork-choice.md, function by function, for a chain that justifies nothing. A node is [root, status]. */
class Model {
  blocks = new Map([[ANCHOR.root, ANCHOR]]);
  payloads = new Set();
  ptc = new Map([[ANCHOR.root, []]]);
  ptcTimely = new Set([ANCHOR.root]);
  messages = new Map();
  equivocating = new Set();
  slot = 0;
  boosted = null;
  boostsDenied = 0;

  parentStatus(block) {
    return block.parentPayloadHash === this.blocks.get(block.parentRoot).payloadHash ? FULL : EMPTY;
  }

  ancestor(node, slot) {
    const block = this.blocks.get(node[0]);
    return block.slot > slot ? this.ancestor([block.parentRoot, this.parentStatus(block)], slot) : node;
  }

  isAncestor(node, [root, status]) {
    const found = this.ancestor(node, this.blocks.get(root).slot);
    return found[0] === root && (found[1] === status || status === PENDING);
  }

  score(node) {
    const supported = ({ root, slot, present }) => [root, this.blocks.get(root).slot < slot ? +present : PENDING];
    return [...this.messages]
      .filter(([voter, message]) => !this.equivocating.has(voter) && this.isAncestor(supported(message), node))
      .reduce((sum, [voter]) => sum + STAKES[voter], 0);
  }

  appliesBoost() {
    if (!this.boosted) return false;
    const { slot, parentRoot } = this.blocks.get(this.boosted);
    const parent = this.blocks.get(parentRoot);
    const weight = [...this.equivocating].reduce(
      (sum, voter) => sum + STAKES[voter],
      this.score([parentRoot, PENDING]),
    );
    if (parent.slot + 1 < slot || weight >= WEAK) return true;
    const rivals = [...this.blocks.values()].filter(
      (other) => this.ptcTimely.has(other.root) && other.proposer === parent.proposer && other.slot + 1 === slot,
    );
    const isDenied = rivals.some(({ root }) => root !== parentRoot);
    this.boostsDenied += isDenied;
    return !isDenied;
  }

  extendsPayload(root) {
    const backs = (answer) => this.ptc.get(root).filter((vote) => vote[answer]).length > PTC_SIZE / 2;
    const boosted = this.blocks.get(this.boosted);
    if (backs("payloadPresent") && backs("blobDataAvailable")) return true;
    return !boosted || boosted.parentRoot !== root || this.parentStatus(boosted) === FULL;
  }

  key([root, status]) {
    if (this.blocks.get(root).slot + 1 === this.slot && status !== PENDING) {
      return [0, root, status === EMPTY ? 1 : 2 * this.extendsPayload(root)];
    }
    const isBoosted = this.appliesBoost() && this.isAncestor([this.boosted, PENDING], [root, status]);
    return [this.score([root, status]) + (isBoosted ? BOOST : 0), root, status];
  }

  children([root, status]) {
    if (status === PENDING) return [[root, EMPTY], ...(this.payloads.has(root) ? [[root, FULL]] : [])];
    const children = [...this.blocks.values()].filter((block) => block.parentRoot === root);
    return children.filter((block) => this.parentStatus(block) === status).map((block) => [block.root, PENDING]);
  }

  head(node = [ANCHOR.root, PENDING]) {
    const keyed = this.children(node).map((child) => [...this.key(child), child]);
    const [best] = keyed.sort((a, b) => b[0] - a[0] || (a[1] === b[1] ? b[2] - a[2] : b[1] > a[1] ? 1 : -1));
    return best ? this.head(best[3]) : node;
  }
}

const step = fc.record({
  do: fc.constantFrom("tick", "tick", "block", "block", "block", "reveal", "reveal", "vote", "ptc", "equivocate"),
  back: fc.nat(3),
  salt: fc.nat(255),
  yes: fc.boolean(),
  timely: fc.boolean(),
  voters: fc.uniqueArray(fc.nat(STAKES.length - 1), { maxLength: 3 }),
});

function play(model, forkChoice, { do: action, back, salt, yes, timely, voters }, serial) {
  const picked = [...model.blocks.values()].at(-1 - back) ?? ANCHOR;
  const { root } = picked;
  // From epoch 2 on the boost depends on the shuffling too, which the other model covers.
  if (action === "tick" && model.slot < 15) {
    model.boosted = null;
    forkChoice.onTick(++model.slot);
  } else if (action === "block" && picked.slot < model.slot) {
    const status = yes && model.payloads.has(root) ? FULL : EMPTY;
    const block = blockOf(`0x${salt.toString(16).padStart(2, "0")}${serial}`, picked, model.slot, status, salt % 2);
    const ptcTimely = timely || salt % 3 === 0;
    model.blocks.set(block.root, block);
    model.ptc.set(block.root, []);
    if (ptcTimely) model.ptcTimely.add(block.root);
    if (timely) model.boosted ??= block.root;
    forkChoice.onBlock(block, timely, ptcTimely);
  } else if (action === "reveal") {
    model.payloads.add(root);
    forkChoice.onEnvelope(root);
  } else if (action === "vote" && picked.slot < model.slot) {
    const slot = model.slot - 1;
    const target = { epoch: slot >> 3, root: model.ancestor([root, PENDING], slot & ~7)[0] };
    const isValid = !yes || (picked.slot < slot && model.payloads.has(root));
    for (const voter of isValid ? voters : []) {
      if (slot > (model.messages.get(voter)?.slot ?? -1)) model.messages.set(voter, { root, slot, present: yes });
    }
    forkChoice.onAttestation({ slot, headRoot: root, target, payloadPresent: yes }, voters);
  } else if (action === "ptc") {
    const vote = { root, slot: picked.slot, payloadPresent: yes || timely, blobDataAvailable: salt % 4 > 0 };
    const seats = SEATS.slice(0, PTC_SIZE / 2 + (salt % 3));
    for (const seat of seats) model.ptc.get(root)[seat] = vote;
    forkChoice.onPayloadVote(vote, seats);
  } else if (action === "equivocate" && salt < 40) {
    model.equivocating.add(salt % STAKES.length);
    forkChoice.onEquivocation([salt % STAKES.length]);
  }
}

test("the head and its payload are the spec's after any blocks, envelopes, votes and payload attestations", () => {
  let boostsDenied = 0;
  fc.assert(
    fc.property(fc.array(step, { minLength: 70, maxLength: 80 }), (actions) => {
      const [model, forkChoice] = [new Model(), start()];
      for (const [serial, action] of actions.entries()) {
        play(model, forkChoice, action, serial);
        expect([forkChoice.head().root, forkChoice.headPayload() === "full" ? FULL : EMPTY]).toEqual(model.head());
      }
      boostsDenied += model.boostsDenied > 0;
    }),
    { seed: 6, numRuns: 120 },
  );
  expect(boostsDenied).toBeGreaterThan(10);
});

test.each([2, 3])("without gossip, in slot %i a block that skips a payload leads until something backs that", (now) => {
  const b = blockOf("b", ANCHOR, 1, FULL);
  const headAfter = (act, options = { onlyVotesInBlocks: true }) => {
    const forkChoice = start(options);
    forkChoice.onTick(now);
    forkChoice.onBlock(b, false);
    forkChoice.onEnvelope("b");
    forkChoice.onBlock(blockOf("skips", b, 2, EMPTY), false);
    act(forkChoice);
    return forkChoice.head().root;
  };
  const backed = { root: "b", slot: 1, payloadPresent: true, blobDataAvailable: true };
  const vote = { slot: 2, headRoot: "b", target: GENESIS, payloadPresent: true };
  expect(headAfter(() => {})).toBe("skips");
  expect(headAfter(() => {}, { onlyVotesInBlocks: false })).toBe("b");
  expect(headAfter((forkChoice) => forkChoice.onPayloadVote(backed, SEATS))).toBe("b");
  expect(headAfter((forkChoice) => forkChoice.onBlock(blockOf("builds", b, now, FULL), false))).toBe("builds");
  // A vote counts from the slot after its own.
  expect(headAfter((forkChoice) => forkChoice.onAttestation(vote, [0]))).toBe(now === 2 ? "skips" : "b");
});

/** a ← b (full) ← c (empty) ← d (full), and b ← x on b's payload. All are revealed. */
function tree() {
  const forkChoice = start();
  forkChoice.onTick(9);
  const b = blockOf("b", ANCHOR, 1, FULL);
  const c = blockOf("c", b, 2, EMPTY);
  for (const block of [b, c, blockOf("x", b, 3, FULL), blockOf("d", c, 4, FULL)]) {
    forkChoice.onBlock(block, false);
    forkChoice.onEnvelope(block.root);
  }
  return forkChoice;
}

test("VALID vouches for the payloads that were built on, and not for one that was passed over", () => {
  const forkChoice = tree();
  forkChoice.onValidPayload("c");
  expect(["d", "c", "x"].map((root) => forkChoice.validatedSlot(root))).toEqual([2, 2, 0]);
});

test.each([
  ["x", "payload of b", ["x"], ["b", "c", "x", "d"]],
  ["x", "payload of 0x00", ["b", "x"], ["b", "c", "d"]],
  ["d", "payload of 0x00", ["c", "d"], ["b", "c", "x"]],
])("INVALID for %s after the %s takes the first bad payload and what builds on it", (root, hash, condemned, kept) => {
  const forkChoice = tree();
  expect(forkChoice.onInvalidPayload(root, hash, "block").map((block) => block.root)).toEqual(condemned);
  expect(["b", "c", "x", "d"].filter((each) => forkChoice.getBlock(each))).toEqual(kept);
  expect(forkChoice.isRevealed(condemned[0])).toBe(false);
});

test("the anchor's payload is judged by the PTC's votes like any other", () => {
  const forkChoice = start();
  forkChoice.onEnvelope(ANCHOR.root);
  forkChoice.onTick(1);
  forkChoice.onBlock(blockOf("skips", ANCHOR, 1, EMPTY), true);
  expect(forkChoice.head().root).toBe("skips");
  forkChoice.onPayloadVote({ root: ANCHOR.root, slot: 0, payloadPresent: true, blobDataAvailable: true }, SEATS);
  expect([forkChoice.head().root, forkChoice.headPayload()]).toEqual([ANCHOR.root, "full"]);
});

/** In epoch 5, with `checkpoint` justified. It and its child `stale` are revealed, and too old a source to be viable. */
function pastJustification() {
  const forkChoice = start();
  forkChoice.onTick(40);
  const checkpoint = blockOf("checkpoint", ANCHOR, 8, FULL);
  const stale = blockOf("stale", checkpoint, 9, FULL);
  for (const block of [checkpoint, stale]) {
    forkChoice.onBlock(block, false);
    forkChoice.onEnvelope(block.root);
  }
  const unrealized = { justified: { epoch: 1, root: "checkpoint" }, finalized: GENESIS };
  const justifyOn = (status) => forkChoice.onBlock({ ...blockOf("justifies", stale, 14, status), unrealized }, false);
  return { forkChoice, justifyOn, head: () => [forkChoice.head().root, forkChoice.headPayload()] };
}

test.each([FULL, EMPTY])("a viable child on form %i of a block does not keep the other form viable", (status) => {
  const { forkChoice, justifyOn, head } = pastJustification();
  justifyOn(status);
  const target = { epoch: 4, root: "stale" };
  forkChoice.onAttestation({ slot: 39, headRoot: "stale", target, payloadPresent: status === EMPTY }, [0, 1]);
  expect(head()).toEqual(["justifies", "empty"]);
});

test("with no viable node the head is the justified block, without its payload", () => {
  const { forkChoice, justifyOn, head } = pastJustification();
  justifyOn(FULL);
  forkChoice.onInvalidPayload("stale", "payload of checkpoint", "block");
  expect(head()).toEqual(["checkpoint", "empty"]);
});
