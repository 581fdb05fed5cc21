import { expect, test } from "vitest";
import { planEraJobs } from "./era-plan.ts";

function plan(given, earlier, liveEra) {
  const available = new Map([...given, ...earlier].map((era) => [era, { era, path: `${era}.era` }]));
  return planEraJobs(given, available, liveEra).map(
    (job) =>
      `${job.group.era}: ${job.previous ? "rewards" : "blocks"} ${job.firstSlot}-${job.lastSlot}${job.previous && job.startsRun ? " first" : ""}`,
  );
}

test("each era runs an epoch into the next, and the newest is left to the node", () => {
  expect(plan([0, 1, 2, 3], [], 3)).toEqual(["1: rewards 0-71 first", "2: rewards 64-135"]);
});

test("an era without the state before it gives blocks only, and a gap starts a new run", () => {
  expect(plan([2, 3, 6, 7, 8], [], 8)).toEqual([
    "2: blocks 64-127",
    "3: rewards 128-191 first",
    "6: blocks 320-383",
    "7: rewards 384-455 first",
  ]);
});

test("a new file completes its neighbours from earlier imports", () => {
  expect(plan([3], [1, 2, 4, 5], null)).toEqual([
    "2: rewards 64-135 first",
    "3: rewards 128-199",
    "4: rewards 192-263",
  ]);
});
