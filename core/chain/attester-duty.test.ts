import { DOMAIN_BEACON_ATTESTER } from "@lodestar/params";
import { computeEpochShuffling, getSeed } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import fc from "fast-check";
import { expect, test } from "vitest";
import { toSpecJson } from "../../node/config/chain-config.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { attesterDuty } from "./attester-duty.ts";
import { ChainSpec } from "./chain-spec.ts";

const spec = new ChainSpec(toSpecJson(devnetConfig()), 0);

test("a duty worked out from the seed is the one that shuffling everyone gives", () => {
  const state = ssz.phase0.BeaconState.defaultViewDU();
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 700 }), fc.nat(10_000), (count, epoch) => {
      const { committees } = computeEpochShuffling(
        state,
        Uint32Array.from({ length: count }, (_, rank) => rank),
        epoch,
      );
      const expected = [];
      for (const [slot, ofSlot] of committees.entries()) {
        for (const [committeeIndex, members] of ofSlot.entries()) {
          for (const rank of members) expected[rank] = { slot: epoch * 8 + slot, committeeIndex };
        }
      }
      const shuffling = { epoch, seed: getSeed(state, epoch, DOMAIN_BEACON_ATTESTER), activeValidators: count };
      expect(expected.map((_, rank) => attesterDuty(spec, shuffling, rank))).toEqual(expected);
    }),
    { seed: 2, numRuns: 25 },
  );
});
