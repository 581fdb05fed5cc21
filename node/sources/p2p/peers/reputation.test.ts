import { expect, it } from "vitest";
import { PENALTY_POINTS, Reputation } from "./reputation.ts";

function atMinutes() {
  const clock = { minutes: 0 };
  return { clock, reputation: new Reputation(() => clock.minutes * 60_000) };
}

it("halves a score in ten minutes, and keeps it between -100 and 100", () => {
  const { clock, reputation } = atMinutes();
  reputation.adjust("bad", -PENALTY_POINTS.fatal);
  reputation.adjust("good", 500);
  clock.minutes = 10;
  expect(["bad", "good", "new"].map((id) => reputation.scoreOf(id))).toEqual([-50, 50, 0]);
});

it("disconnects at -20, for ten minutes", () => {
  const { clock, reputation } = atMinutes();
  expect(reputation.adjust("peer", -10)).toBe("good");
  clock.minutes = 0.01;
  expect(reputation.adjust("peer", -10)).toBe("disconnected");
  clock.minutes = 10;
  expect(reputation.standingOf("peer")).toBe("disconnected");
  clock.minutes = 10.02;
  expect(reputation.standingOf("peer")).toBe("good");
});

it("bans at -50, whatever the peer had earned, until the score is back above -20", () => {
  const { clock, reputation } = atMinutes();
  reputation.adjust("peer", 100);
  expect(reputation.adjust("peer", -PENALTY_POINTS.fatal)).toBe("banned");
  clock.minutes = 23;
  expect(reputation.standingOf("peer")).toBe("banned");
  clock.minutes = 24;
  expect(reputation.standingOf("peer")).toBe("good");
});
