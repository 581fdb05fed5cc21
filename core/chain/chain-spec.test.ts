import fc from "fast-check";
import { expect, test } from "vitest";
import { toSpecJson } from "../../node/config/chain-config.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { ChainSpec, FORKS, isForkAtLeast, isSupportedFork } from "./chain-spec.ts";

test("every slot lies in its own day, and the days meet", () => {
  fc.assert(
    fc.property(
      fc.nat(2_000_000_000),
      fc.constantFrom(500, 5000, 7000, 12_000),
      fc.nat(20_000_000),
      (genesis, slotMs, slot) => {
        const spec = new ChainSpec(toSpecJson(devnetConfig({ SLOT_DURATION_MS: slotMs })), genesis);
        const { firstSlot, lastSlot } = spec.slotsOfDay(spec.dayOf(slot));
        expect(firstSlot <= slot && slot <= lastSlot).toBe(true);
        expect([spec.dayOf(firstSlot), spec.dayOf(lastSlot), spec.dayOf(lastSlot + 1) - 1]).toEqual(
          Array(3).fill(spec.dayOf(slot)),
        );
      },
    ),
    { seed: 3, numRuns: 200 },
  );
});

test("of forks that begin together, the last one rules", () => {
  const spec = new ChainSpec(
    toSpecJson(devnetConfig({ DENEB_FORK_EPOCH: 0, FULU_FORK_EPOCH: Number.POSITIVE_INFINITY })),
    0,
  );
  expect([0, 9, 10, 2 ** 30].map((epoch) => spec.forkAt(epoch))).toEqual(["deneb", "deneb", "electra", "electra"]);
});

test("a stored config may have keys that we do not know", () => {
  const stored = toSpecJson(devnetConfig({ GLOAS_FORK_EPOCH: 20 }));
  const spec = new ChainSpec({ ...stored, ZETA_FORK_EPOCH: "30", ZETA_SCHEDULE: [{ EPOCH: "31" }] }, 0);
  expect(spec.constants).toEqual(new ChainSpec(stored, 0).constants);
});

test("a stored config that lacks a fork does not schedule it", () => {
  const stored = toSpecJson(devnetConfig());
  const older = Object.fromEntries(Object.entries(stored).filter(([key]) => !key.includes("GLOAS")));
  const spec = new ChainSpec(older, 0);
  expect([spec.isScheduled("gloas"), spec.forkAt(2 ** 30)]).toEqual([false, "fulu"]);
  expect(spec.constants).toEqual(new ChainSpec(stored, 0).constants);
  expect(() => new ChainSpec({ ...stored, GLOAS_FORK_EPOCH: "soon" }, 0)).toThrow("GLOAS_FORK_EPOCH");
});

test("forks compare by their order", () => {
  expect(FORKS.filter((fork) => !isForkAtLeast(fork, "capella"))).toEqual(["phase0", "altair", "bellatrix"]);
  expect(["gloas", "zeta", "constructor"].map(isSupportedFork)).toEqual([true, false, false]);
});
