import { describe, expect, it } from "vitest";
import { devnetConfig } from "./config.ts";

describe("devnetConfig", () => {
  it("moves the forks that are not overridden to keep them in order", () => {
    expect(devnetConfig({ DENEB_FORK_EPOCH: 0 })).toMatchObject({ ALTAIR_FORK_EPOCH: 0, ELECTRA_FORK_EPOCH: 10 });
    expect(devnetConfig({ DENEB_FORK_EPOCH: 50 })).toMatchObject({ CAPELLA_FORK_EPOCH: 6, FULU_FORK_EPOCH: 50 });
  });

  it("keeps the two spellings of the slot time in step", () => {
    expect(devnetConfig({ SECONDS_PER_SLOT: 2 }).SLOT_DURATION_MS).toBe(2000);
    expect(devnetConfig({ SLOT_DURATION_MS: 3000 }).SECONDS_PER_SLOT).toBe(3);
  });
});
