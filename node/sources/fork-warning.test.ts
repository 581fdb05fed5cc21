import { afterEach, expect, it, vi } from "vitest";
import { ChainSpec } from "../../core/chain/chain-spec.ts";
import { currentNotices, setNotice } from "../../core/notices.ts";
import { toSpecJson } from "../config/chain-config.ts";
import { devnetConfig } from "../devnet/config.ts";
import { ForkWarning } from "./fork-warning.ts";

const HOUR_MS = 3_600_000;

afterEach(() => {
  vi.useRealTimers();
  setNotice("fork", null);
});

it("warns at once, and again as the fork nears", () => {
  vi.useFakeTimers({ now: 0 });
  const spec = new ChainSpec(toSpecJson(devnetConfig({ SLOT_DURATION_MS: HOUR_MS })), 0);
  const node = { log: { warn: vi.fn() } };
  const warning = new ForkWarning({ fork: { name: "gloas", epoch: 180, version: "0x07" }, spec }, { node });
  for (let hour = 0; hour < 62 * 24; hour++) {
    vi.setSystemTime(hour * HOUR_MS);
    warning.remind();
  }
  expect(node.log.warn.mock.calls.map(([line]) => line.split("Upgrade ")[1])).toEqual([
    "within 60 days.",
    "within 30 days.",
    "within 7 days.",
    "within 24 hours.",
    "within 60 minutes.",
    "now.",
  ]);
  expect(currentNotices().fork).toContain("epoch 180 (1970-03-02 00:00 UTC)");
});
