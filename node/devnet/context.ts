import type { ChainForkConfig } from "@lodestar/config";
import type { Keyring } from "./keys.ts";
import type { Random } from "./random.ts";
import type { Scenario } from "./scenario.ts";

/** What every part of the generator draws on. None of it changes as the chain grows. */
export interface Context {
  config: ChainForkConfig;
  scenario: Scenario;
  genesisValidators: number;
  random: Random;
  keys: Keyring;
}
