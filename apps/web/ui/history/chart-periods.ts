import { dateOfDay, dayOfDate } from "../../format/dates.ts";
import { formatCount, formatInteger } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import type { Status } from "../../server/api/status/router.ts";
import type { Api } from "../../shared/page-context.ts";
import type { Period } from "./network-charts.tsx";

export interface Charted {
  periods: Period[];
  /** The REST API URL that returns the same rows. */
  source: string;
  /** Whether the range holds more than is drawn. */
  cut: boolean;
}

interface Ends {
  from: string | undefined;
  to: string | undefined;
}

export const RECENT_EPOCHS = 100;
export const MAX_EPOCHS = 1000;

/** Inserts an empty period for each gap, so that no line is drawn across what is not indexed. */
function withGaps(rows: readonly (Period & { number: number })[]): Period[] {
  return rows.flatMap(({ number, ...period }, position) => {
    const skipped = number - (rows[position - 1]?.number ?? number) - 1;
    return skipped > 0
      ? [{ label: `${formatInteger(skipped)} not indexed`, axisLabel: "…", figures: null }, period]
      : [period];
  });
}

export async function chartEpochs(api: Api, { head_epoch }: Status, { from, to }: Ends): Promise<Charted> {
  const last = Math.min((head_epoch ?? 0) - 1, Number(to) >= 0 ? Math.floor(Number(to)) : Number.POSITIVE_INFINITY);
  const range = { from_epoch: from ?? Math.max(0, last - RECENT_EPOCHS + 1), to_epoch: to };
  const { data, next_cursor } = await api.statistics.epochs({ ...range, limit: MAX_EPOCHS });
  const rows = data.map(({ epoch, time: _, ...figures }) => ({
    number: epoch,
    label: `Epoch ${formatInteger(epoch)}`,
    axisLabel: formatInteger(epoch),
    figures,
  }));
  return { periods: withGaps(rows), source: withQuery("/api/v1/statistics/epochs", range), cut: next_cursor !== null };
}

export async function chartDays(api: Api, { from, to }: Ends): Promise<Charted> {
  const range = { from_date: from, to_date: to };
  const { data, next_cursor } = await api.statistics.days(range);
  const rows = data.map(({ date, epochs, rewarded_epochs: _, ...figures }) => ({
    number: dayOfDate(date),
    label: `${date}, ${formatCount(epochs, "epoch")}`,
    axisLabel: date,
    figures,
  }));
  return { periods: withGaps(rows), source: withQuery("/api/v1/statistics/days", range), cut: next_cursor !== null };
}

/** The date on which a range of `days` days begins, if the range ends on the head's day. */
export function daysBack({ head_time }: Status, days: number): string {
  return dateOfDay(Math.max(0, dayOfDate(head_time?.slice(0, 10) ?? "1970") - days + 1));
}
