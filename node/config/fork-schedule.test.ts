import { expect, it } from "vitest";
import { describeScheduleChange, firstUnverifiableFork, scheduledForks, withScheduleOf } from "./fork-schedule.ts";
import { describeMismatch } from "./network-mismatch.ts";
import { toRawConfig } from "./raw-config.ts";

const NEVER = "18446744073709551615";
const ALTAIR = { ALTAIR_FORK_EPOCH: "5", ALTAIR_FORK_VERSION: "0x010000ab" };
const BLOB_SCHEDULE = [{ EPOCH: "9", MAX_BLOBS_PER_BLOCK: "15" }];

const config = (values = {}) => toRawConfig("a config", { PRESET_BASE: "minimal", ...ALTAIR, ...values });

it("finds the earliest fork that cannot be verified, whatever its name", () => {
  expect(firstUnverifiableFork(config({ GLOAS_FORK_EPOCH: NEVER, EIP1_FORK_EPOCH: "99999999999" }))).toBeNull();
  expect(firstUnverifiableFork(config({ GLOAS_FORK_EPOCH: "30", EIP1_FORK_EPOCH: 20 }))?.name).toBe("eip1");
});

it("takes the winner's whole schedule and nothing else of it", () => {
  const base = config({ GLOAS_FORK_EPOCH: "30", BLOB_SCHEDULE, CONFIG_NAME: "ours" });
  const merged = withScheduleOf(config({ ALTAIR_FORK_EPOCH: "6", CONFIG_NAME: "theirs" }), base);
  expect(scheduledForks(merged)).toEqual([{ name: "altair", epoch: 6, version: "0x010000ab" }]);
  expect(merged.values).toMatchObject({ BLOB_SCHEDULE, CONFIG_NAME: "ours" });
});

it.each([
  [
    { ALTAIR_FORK_EPOCH: 5, ALTAIR_FORK_VERSION: "010000AB", FULU_FORK_EPOCH: NEVER, FULU_FORK_VERSION: "0xffffffff" },
    null,
  ],
  [{ BLOB_SCHEDULE: [{ EPOCH: 9, MAX_BLOBS_PER_BLOCK: 15 }] }, null],
  [{ BLOB_SCHEDULE: [] }, "another blob schedule"],
  [{ ALTAIR_FORK_EPOCH: NEVER }, "altair unscheduled, not at epoch 5"],
  [{ ALTAIR_FORK_VERSION: "0x010000ac" }, "altair with version 0x010000ac, not 0x010000ab"],
])("describes the change %j as %s", (values, description) => {
  expect(describeScheduleChange(config(values), config({ BLOB_SCHEDULE }))).toBe(description);
});

it("takes a moved fork for another chain only once either epoch is reached", () => {
  const found = { config: config({ ALTAIR_FORK_EPOCH: "8" }), genesisTime: 1, genesisValidatorsRoot: "0x01" };
  expect(describeMismatch(found, { config: config(), reachedEpoch: 4 })).toBeNull();
  expect(describeMismatch(found, { config: config(), reachedEpoch: 5 })).toBe(
    "it has altair at epoch 8, not at epoch 5",
  );
});
