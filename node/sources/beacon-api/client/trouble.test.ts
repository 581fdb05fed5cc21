import { afterEach, beforeEach, expect, it, vi } from "vitest";
import { ServerFault } from "./fault.ts";
import { FaultTracker } from "./fault-tracker.ts";

const DOWN = new ServerFault("failing", "is down");
let lines: string[];
let trouble: FaultTracker;

beforeEach(() => {
  vi.useFakeTimers();
  lines = [];
  const record = (line) => lines.push(line);
  trouble = new FaultTracker({ name: "A", recovery: "is back" }, { log: { debug() {}, info: record, warn: record } });
});

afterEach(() => {
  vi.useRealTimers();
});

function failRepeatedly(times) {
  return Array.from({ length: times }, () => {
    trouble.note(DOWN);
    const { backoffMs } = trouble;
    vi.advanceTimersByTime(backoffMs);
    return backoffMs;
  });
}

it("says nothing of a fault that passes", () => {
  failRepeatedly(3);
  trouble.clear();
  expect(lines).toEqual([]);
});

it("backs off up to a limit, and reports an outage and its end once each", () => {
  expect(failRepeatedly(8)).toEqual([100, 200, 400, 800, 1600, 3200, 5000, 5000]);
  trouble.clear();
  expect(lines).toEqual(["A is down; trying again", "A is back"]);
});

it("keeps quiet about a node that flaps, until it stays down", () => {
  for (let round = 0; round < 5; round++) {
    failRepeatedly(6);
    trouble.clear();
  }
  expect(lines).toHaveLength(2);
  failRepeatedly(20);
  expect(lines).toHaveLength(3);
});

it("rests for as long as the server asks", () => {
  trouble.note(new ServerFault("failing", "is busy", { retryAfterMs: 90_000 }));
  expect(trouble.backoffMs).toBe(90_000);
});
