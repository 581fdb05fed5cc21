import { required } from "@core/errors.ts";
import { dayOfDate, isoTime, MS_PER_DAY } from "../../format/dates.ts";
import type { Span } from "../../server/api/common/ranges.ts";
import type { Status } from "../../server/api/status/router.ts";
import { parseUint64 } from "../../shared/ids.ts";
import { EPOCHS, MOST_DAYS } from "../../shared/limits.ts";
import { badParameter } from "../api-errors.ts";
import type { Timeline } from "./chart-range.ts";
import type { ValidatorContext } from "./validator-page.tsx";

type Network = NonNullable<Status["network"]>;

function startOfEpochMs({ genesis_time, slots_per_epoch, slot_duration_ms }: Network, epoch: number): number {
  return Date.parse(genesis_time) + epoch * slots_per_epoch * slot_duration_ms;
}

export function timeOfEpoch(network: Network, epoch: number): string {
  return isoTime(Math.floor(startOfEpochMs(network, epoch) / 1000));
}

/**
 * The epochs and days in which a validator can have ledger entries. They start just before its first status, as a
 * deposit that an epoch transition credits belongs to the epoch that ends.
 */
export function lifetime({ status, history: [first] }: ValidatorContext): Timeline {
  const network = required(status.network, "the network");
  const dayOf = (time: number) => Math.floor(time / MS_PER_DAY);
  const headTime = Date.parse(status.head_time ?? "");
  return {
    epochs: { from: Math.max(0, (first?.epoch ?? 0) - 1), to: status.head_epoch ?? 0 },
    days: { from: dayOf(first ? Date.parse(first.time) - network.slot_duration_ms : headTime), to: dayOf(headTime) },
    dayOfEpoch: (epoch) => dayOf(startOfEpochMs(network, epoch)),
    most: { epochs: EPOCHS.most, days: MOST_DAYS },
  };
}

function endingAt(asked: number | null, history: Span, size: number): Span {
  if (asked === null) throw badParameter("The end of the range is malformed");
  const to = Math.min(asked, history.to);
  return { from: Math.min(to, Math.max(history.from, to - size + 1)), to };
}

/** Up to `size` epochs that end where the address says, or else at the newest. */
export function epochWindow(toEpoch: string | undefined, history: Span, size: number): Span {
  return endingAt(toEpoch === undefined ? history.to : parseUint64(toEpoch), history, size);
}

export function dayWindow(toDate: string | undefined, history: Span, size: number): Span {
  const day = toDate === undefined ? history.to : dayOfDate(toDate);
  return endingAt(Number.isInteger(day) ? day : null, history, size);
}
