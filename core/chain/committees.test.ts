import { DOMAIN_BEACON_ATTESTER } from "@lodestar/params";
import { computeEpochShuffling, getSeed } from "@lodestar/state-transition";
import { ssz } from "@lodestar/types";
import fc from "fast-check";
import { expect, test } from "vitest";
import { toSpecJson } from "../../node/config/chain-config.ts";
import { devnetConfig } from "../../node/devnet/config.ts";
import { Committees } from "./attester-duty.ts";
import { ChainSpec } from "./chain-spec.ts";

const spec = new ChainSpec(toSpecJson(devnetConfig()), 0);

test("a committee worked out alone is the one that shuffling everyone gives", () => {
  const state = ssz.phase0.BeaconState.defaultViewDU();
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 700 }), fc.nat(10_000), fc.nat(7), (activeValidators, epoch, offset) => {
      const everyone = new Uint32Array(activeValidators).map((_, rank) => rank);
      const shuffling = { epoch, seed: getSeed(state, epoch, DOMAIN_BEACON_ATTESTER), activeValidators };
      const ofSlot = computeEpochShuffling(state, everyone, epoch).committees[offset];
      for (const [committeeIndex, members] of ofSlot.entries()) {
        expect([...new Committees(spec, shuffling).ranksOf({ slot: 8 * epoch + offset, committeeIndex })]).toEqual([
          ...members,
        ]);
      }
    }),
    { seed: 3, numRuns: 25 },
  );
});
