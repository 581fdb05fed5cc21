import { expect, test } from "vitest";
import { formatDuration } from "./durations.ts";

test.each([
  [0, "0 s"],
  [59.9, "59 s"],
  [384, "6 min 24 s"],
  [86_400 + 59 * 60, "1 d"],
  [1000 * 86_400 + 7300, "1,000 d 2 h"],
])("%d seconds are %s", (seconds, text) => expect(formatDuration(seconds)).toBe(text));
