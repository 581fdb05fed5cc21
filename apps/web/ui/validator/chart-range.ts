import { z } from "zod";
import { dayOfDate } from "../../format/dates.ts";
import type { Span } from "../../server/api/common/ranges.ts";
import { parseUint64 } from "../../shared/ids.ts";
import { badParameter } from "../api-errors.ts";

export const PRESETS = {
  epochs: { name: "100 epochs", unit: "epochs", length: 100 },
  month: { name: "30 days", unit: "days", length: 30 },
  year: { name: "365 days", unit: "days", length: 365 },
  all: { name: "All", unit: "days", length: Number.POSITIVE_INFINITY },
} as const;

export interface ChartRange extends Span {
  unit: "epochs" | "days";
  /** The name of the preset, unless the range has ends of its own. */
  preset?: string;
}

export interface Timeline {
  /** All that there is to chart. */
  epochs: Span;
  days: Span;
  dayOfEpoch(epoch: number): number;
  /** The longest ranges that the procedures take. */
  most: Record<ChartRange["unit"], number>;
}

function parseEnd(name: string, text: string | undefined): { epoch?: number; day?: number } {
  if (text === undefined) return {};
  const epoch = parseUint64(text.replaceAll(",", ""));
  if (epoch !== null) return { epoch };
  if (z.iso.date().safeParse(text).success) return { day: dayOfDate(text) };
  throw badParameter(`${name}: expected an epoch, or a date as YYYY-MM-DD`);
}

/** Clamps a range to the validator's history. Null if the two do not overlap. */
function within(history: Span, { from = history.from, to = history.to }: Partial<Span>): Span | null {
  const span = { from: Math.max(from, history.from), to: Math.min(to, history.to) };
  return span.from <= span.to ? span : null;
}

/** `from` and `to` are epochs or dates, and default to the ends of the history. A long range is charted by day. */
export function chooseRange(
  query: Partial<Record<"range" | "from" | "to", string>>,
  timeline: Timeline,
): ChartRange | null {
  if (query.from === undefined && query.to === undefined) {
    const [, preset] = Object.entries(PRESETS).find(([key]) => key === (query.range ?? "epochs")) ?? [];
    if (!preset) throw badParameter(`range: expected one of ${Object.keys(PRESETS).join(", ")}`);
    const { name, unit, length } = preset;
    const span = within(timeline[unit], { from: timeline[unit].to - Math.min(length, timeline.most[unit]) + 1 });
    return span && { ...span, unit, preset: name };
  }

  const ends = [parseEnd("from", query.from), parseEnd("to", query.to)] as const;
  const [from, to] = ends.map(({ epoch, day }) => (epoch === undefined ? day : timeline.dayOfEpoch(epoch)));
  const epochs = { from: ends[0].epoch, to: ends[1].epoch };
  if ((from ?? Number.NaN) > (to ?? Number.NaN) || (epochs.from ?? Number.NaN) > (epochs.to ?? Number.NaN)) {
    throw badParameter("The range ends before it starts");
  }
  if (ends.every(({ day }) => day === undefined)) {
    const span = within(timeline.epochs, epochs);
    if (!span || span.to - span.from < timeline.most.epochs) return span && { ...span, unit: "epochs" };
  }
  const span = within(timeline.days, { from, to });
  return span && { ...span, unit: "days" };
}
