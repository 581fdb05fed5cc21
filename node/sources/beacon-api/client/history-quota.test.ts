import { afterEach, expect, test, vi } from "vitest";
import { HistoryQuota } from "./history-quota.ts";

const SLOT_MS = 12_000;

afterEach(() => {
  vi.useRealTimers();
});

test.each([30, 60, 600])("an untold limit of %i requests a minute is found, and then seldom met", (limit) => {
  vi.useFakeTimers({ toFake: ["Date"], now: 0 });
  const quota = new HistoryQuota();
  const spent = new Map();
  const limitedMinutes = new Set();
  let [served, historyAt] = [0, null];
  const request = () => {
    const minute = Math.floor(Date.now() / 60_000);
    spent.set(minute, (spent.get(minute) ?? 0) + 1);
    const isServed = spent.get(minute) <= limit;
    if (!isServed) limitedMinutes.add(minute);
    quota.observe({ status: isServed ? 200 : 429, headers: new Headers() });
    return isServed;
  };
  const minutes = 300;
  for (let now = 0; now < minutes * 60_000; now += 50) {
    vi.setSystemTime(now);
    // The head takes four requests a slot, and history would take twenty a second.
    if (now % (SLOT_MS / 4) === 0) request();
    if (quota.isReserved(SLOT_MS)) historyAt = null;
    else historyAt ??= now + quota.book(SLOT_MS);
    if (historyAt !== null && historyAt <= now) [served, historyAt] = [served + Number(request()), null];
  }
  expect(limitedMinutes.size).toBeLessThanOrEqual(minutes / 25);
  expect(served).toBeGreaterThan((Math.min(limit - 20, 80) * minutes) / 3);
});
