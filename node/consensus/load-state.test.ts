import { initiateValidatorExit } from "@lodestar/state-transition/block";
import { expect, test } from "vitest";
import { devnetConfig } from "../devnet/config.ts";
import { PERFECT_SCENARIO } from "../devnet/scenario.ts";
import { generate } from "../devnet/test-support.ts";
import { decodeState } from "./load-state.ts";

test.each([1, 2, 3, 4])(
  "after %i exits, a state that was saved and loaded queues the next like one that was not",
  (exits) => {
    const config = devnetConfig();
    const { genesis } = generate({ seed: 1, validators: 64, genesisTime: 0, config, scenario: PERFECT_SCENARIO }, 0);
    for (let index = 0; index < exits; index++) initiateValidatorExit(0, genesis, genesis.validators.get(index));
    genesis.commit();

    const nextExitEpochs = [genesis, decodeState(config, genesis.serialize())].map((state) => {
      // As if validators had joined in the meantime.
      state.epochCtx.churnLimit++;
      initiateValidatorExit(0, state, state.validators.get(10));
      return state.validators.get(10).exitEpoch;
    });
    expect(nextExitEpochs[1]).toBe(nextExitEpochs[0]);
  },
);
