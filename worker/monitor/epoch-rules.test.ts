import fc from "fast-check";
import { expect, test } from "vitest";
import { DEFAULT_SETTINGS } from "../../core/monitor/alerts/settings.ts";
import { applyEpoch } from "./epoch-rules.ts";
import { emptyMemory } from "./memory.ts";

const VOTES = {
  ".": { included: true, actual: 100, ideal: 100 },
  h: { included: true, actual: 70, ideal: 100 },
  x: { included: false, actual: -75, ideal: 100 },
  // In a leak.
  l: { included: true, actual: 0, ideal: 0 },
};

/** Each validator's votes are a string, an epoch a letter; a space is no duty. Gives `[duty epoch, kind, validators]`. */
function run(histories, { settings = {}, facts = (_) => ({}) } = {}) {
  let memory = emptyMemory();
  const labelOf = new Map(histories.map((_, validator) => [validator, "home"]));
  return [...histories[0]].flatMap((_, duty) => {
    const votes = new Map(
      histories.flatMap((votes, validator) => (VOTES[votes[duty]] ? [[validator, VOTES[votes[duty]]]] : [])),
    );
    const all = {
      epoch: duty + 2,
      finalizedEpoch: duty,
      labelOf,
      votes,
      syncShares: new Map(),
      proposals: [],
      nextSync: null,
    };
    const events = applyEpoch(memory, { ...all, ...facts(duty) }, { ...DEFAULT_SETTINGS, ...settings });
    // As a restart would.
    memory = JSON.parse(JSON.stringify(memory));
    return [...Map.groupBy(events, ({ kind }) => kind)].map(([kind, same]) => [
      duty,
      kind,
      same.map((each) => each.validator ?? each.percent),
    ]);
  });
}

test("offline is told once after three missed epochs, and back once", () => {
  expect(run([".xx.xxxxxx..", "............"])).toEqual([
    [6, "offline", [0]],
    [10, "online", [0]],
  ]);
});

test("a thousand validators that stop and start in mid-epoch make one alert each way", () => {
  const histories = Array.from({ length: 1000 }, (_, validator) => (validator % 3 ? ".xxxxxx..." : "..xxxxxx.."));
  expect(run(histories).map(([duty, kind, validators]) => [duty, kind, validators.length])).toEqual([
    [4, "offline", 1000],
    [8, "online", 1000],
  ]);
});

test("one that stays away delays the others' recovery by an epoch only, and one that exits is not back", () => {
  expect(run(["xxxx....", "xxxxxxxx", "xxxx    "])).toEqual([
    [2, "offline", [0, 1, 2]],
    [5, "online", [0]],
  ]);
});

test("whatever the votes, offline and online alternate, and each long absence is told", () => {
  const history = fc.string({ unit: fc.constantFrom("x", "x", "."), minLength: 20, maxLength: 20 });
  fc.assert(
    fc.property(fc.array(history, { minLength: 1, maxLength: 5 }), fc.integer({ min: 1, max: 4 }), (starts, epochs) => {
      const alerts = run(
        starts.map((start) => `${start}....`),
        { settings: { offline_epochs: epochs } },
      );
      starts.forEach((start, validator) => {
        const told = alerts.filter(([, , validators]) => validators.includes(validator)).map(([, kind]) => `${kind} `);
        expect(told.join("")).toMatch(start.includes("x".repeat(epochs)) ? /^(offline online )+$/ : /^$/);
      });
    }),
    { seed: 3, numRuns: 300 },
  );
});

test("low efficiency is told once while it hovers, and neither an outage nor a leak counts towards it", () => {
  const settings = { efficiency_epochs: 4 };
  expect(run(["....hh.h.h.h....x..."], { settings })).toEqual([
    [5, "efficiency_low", [85]],
    [17, "efficiency_low", [65]],
  ]);
  expect(run(["....xxxx....llll...."], { settings }).map(([, kind]) => kind)).toEqual(["offline", "online"]);
});

test("low sync participation is told once, and not of a validator that is simply offline", () => {
  const facts = (duty) => ({
    syncShares: new Map([0, 1, 2].map((validator) => [validator, validator < 2 && duty > 0 ? 0.5 : 0.8])),
  });
  expect(run(["........", "...xxxxx", "........"], { facts })).toEqual([
    [3, "sync_participation_low", [0]],
    [5, "offline", [1]],
  ]);
});

test("a proposal and a sync committee are announced once, though two epochs know of them", () => {
  const facts = (duty) => ({
    proposals: duty < 2 ? [{ slot: 30, validator: 0 }] : [],
    nextSync: { period: duty < 3 ? 1 : 2, epoch: 8, validators: [0] },
  });
  expect(run(["...."], { facts })).toEqual([
    [0, "proposal_upcoming", [0]],
    [0, "sync_committee_upcoming", [0]],
    [3, "sync_committee_upcoming", [0]],
  ]);
});
