import { afterEach, expect, test, vi } from "vitest";
import { createLogger } from "./log.ts";
import { Progress } from "./progress.ts";

afterEach(() => {
  vi.useRealTimers();
  vi.restoreAllMocks();
});

/** Ten slots a second, for twelve seconds, of 600. */
function outputOf({ isTTY }) {
  vi.useFakeTimers();
  const wasTerminal = process.stdout.isTTY;
  process.stdout.isTTY = isTTY;
  const write = vi.spyOn(process.stdout, "write").mockReturnValue(true);
  const progress = new Progress("importing", createLogger("node", { logLevel: "info", logFormat: "text" }));
  process.stdout.isTTY = wasTerminal;
  for (let slot = 0; slot <= 120; slot += 10, vi.advanceTimersByTime(1000)) progress.update(slot, 600 - slot);
  return write.mock.calls.map(([text]) => text);
}

test("on a terminal it is a bar that is redrawn in place", () => {
  const output = outputOf({ isTTY: true });
  expect(output.at(-1)).toBe("\x1b[2Kimporting [###-------------] slot 120, 10.0 slots/s, about 48 seconds left\r");
  expect(output.join("")).not.toContain("\n");
});

test("elsewhere it is a log line every few seconds", () => {
  expect(outputOf({ isTTY: false })).toEqual([
    expect.stringMatching(/importing: at slot 50, 550 slots to go, 10.0 slots\/s, about 55 seconds left\n$/),
    expect.stringMatching(/importing: at slot 100, 500 slots to go, 10.0 slots\/s, about 50 seconds left\n$/),
  ]);
});
