import fc from "fast-check";
import { expect, test } from "vitest";
import { toSpecJson } from "../../node/config/chain-config.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { ChainSpec } from "./chain-spec.ts";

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
