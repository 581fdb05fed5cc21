import { afterEach, expect, test, vi } from "vitest";
import { devnetConfig } from "../devnet/config.ts";
import { WallClock } from "./wall-clock.ts";

afterEach(() => vi.useRealTimers());

test.each([
  [1499, true, true],
  [1500, false, true],
  [4499, false, true],
  [4500, false, false],
])("a Gloas block's timeliness is not rounded to a second: %i ms into a slot of six", (ms, timely, ptcTimely) => {
  const config = devnetConfig({ SLOT_DURATION_MS: 6000, GLOAS_FORK_EPOCH: 1 });
  const clock = new WallClock({ config, genesisTime: 1000 });
  vi.setSystemTime(clock.startOf(9) + ms);
  expect(clock.timeliness(9)).toEqual({ timely, ptcTimely });
});
