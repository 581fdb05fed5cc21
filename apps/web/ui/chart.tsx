"use client";

import type { ReactNode } from "react";
import { Area, Bar, CartesianGrid, ComposedChart, Line, Tooltip, XAxis, YAxis } from "recharts";
import { formatCoinsBriefly, formatCompact, formatInteger } from "../format/numbers.ts";
import { type Color, colorAt } from "./colors.ts";
import { useCurrency } from "./currency.tsx";

export interface ChartSeries {
  key: string;
  name: string;
  /** The default is a line. Bars stack on each other, and so do areas. */
  shape?: "line" | "step" | "area" | "bar";
  color?: Color;
  /** For the bars below zero. */
  negativeColor?: Color;
}

export interface ChartPoint {
  /** Heads the tooltip, and marks the axis unless `axisLabel` does. */
  label: string;
  axisLabel?: string;
  /** By series. Gwei are strings, which the tooltip shows exactly. Null leaves a gap. */
  values: Record<string, number | string | null>;
}

/** "coins" and "gwei" both take gwei, and "percent" takes 0 to 100. */
export type ChartUnit = "coins" | "gwei" | "count" | "percent";

interface ChartProps {
  title: string;
  note?: ReactNode;
  unit: ChartUnit;
  series: readonly ChartSeries[];
  points: readonly ChartPoint[];
  /** The ends of the value axis. By default it fits the lines, and starts at zero for bars and areas. */
  domain?: [number | "auto", number | "auto"];
  tall?: boolean;
}

const AXIS = { tickLine: false, axisLine: false, tick: { fill: "var(--color-muted)", fontSize: 11 } };
/** A chart with fewer points than this also draws dots, as a line alone could be too short to see. */
const MAX_DOTS = 8;

const decimal = new Intl.NumberFormat("en-US", { maximumFractionDigits: 3 });
const formatDecimal = (value: number | string) => decimal.format(Number(value)).replace("-", "−");
const wholeGwei = (value: number | string) => BigInt(typeof value === "string" ? value : Math.round(value));

const FORMATS: Record<ChartUnit, { tick(value: number): string; exact(value: number | string): string }> = {
  coins: { tick: (gwei) => formatCoinsBriefly(wholeGwei(gwei)), exact: (gwei) => formatCoinsBriefly(wholeGwei(gwei)) },
  gwei: { tick: formatCompact, exact: (gwei) => formatInteger(wholeGwei(gwei)) },
  count: { tick: formatDecimal, exact: formatDecimal },
  percent: { tick: (share) => `${formatDecimal(share)}%`, exact: (share) => `${formatDecimal(share)}%` },
};

function draw(series: ChartSeries, color: string, dot: boolean): ReactNode {
  const { key, shape = "line", negativeColor } = series;
  const read = (limit: (value: number) => number) => (point: ChartPoint) => {
    const value = point.values[key] ?? null;
    return value === null ? null : limit(Number(value));
  };
  const common = { dataKey: read(Number), isAnimationActive: false };
  if (shape === "area") {
    return <Area key={key} {...common} stackId="area" stroke={color} fill={color} fillOpacity={0.3} dot={dot} />;
  }
  if (shape !== "bar") {
    const line = shape === "step" ? ({ type: "step" } as const) : { strokeWidth: 2 };
    return <Line key={key} {...common} {...line} stroke={color} dot={dot} />;
  }
  const bar = { ...common, stackId: "bar", maxBarSize: 36 };
  if (!negativeColor) return <Bar key={key} {...bar} fill={color} />;
  const below = colorAt({ color: negativeColor }, 0);
  return [
    <Bar key={key} {...bar} dataKey={read((value) => Math.max(0, value))} fill={color} />,
    <Bar key={`${key} below`} {...bar} dataKey={read((value) => Math.min(0, value))} fill={below} />,
  ];
}

function Swatch({ color }: { color: string }) {
  return <span className="inline-block size-2.5 shrink-0 rounded-xs" style={{ background: color }} />;
}

/** Every chart of the explorer. Its props are plain data, so a server page can pass them. Arrow keys walk its points. */
export function Chart({ title, note, unit, series, points, domain, tall = false }: ChartProps) {
  const unitName = { coins: useCurrency(), gwei: "gwei", count: "", percent: "" }[unit];
  const { tick, exact } = FORMATS[unit];
  const fromZero = series.some(({ shape }) => shape === "bar" || shape === "area");

  const describe = (point: ChartPoint | undefined) =>
    point && (
      <div className="sheet space-y-0.5 rounded-lg px-3 py-2 text-xs shadow-md">
        <div className="font-medium">{point.label}</div>
        {series.map((each, position) => {
          const value = point.values[each.key] ?? null;
          return (
            <div key={each.key} className="flex items-center gap-1.5">
              <Swatch color={colorAt(each, position)} />
              <span className="mr-auto pr-2 text-muted">{each.name}</span>
              {value === null ? "–" : `${exact(value)} ${unitName}`}
            </div>
          );
        })}
      </div>
    );

  return (
    <figure className={`sheet flex min-w-0 flex-1 flex-col p-4 sm:px-5 ${tall ? "min-h-96" : "min-h-64"}`}>
      <figcaption className="mb-3 flex flex-wrap items-baseline justify-between gap-x-4 gap-y-1">
        <span>
          <span className="font-semibold">{title}</span> <span className="text-xs text-muted">{unitName}</span>
          {note && <span className="mt-0.5 block text-xs text-muted">{note}</span>}
        </span>
        <span className="flex flex-wrap gap-x-3 gap-y-1 text-xs text-muted">
          {series.length > 1 &&
            series.map((each, position) => (
              <span key={each.key} className="flex items-center gap-1.5">
                <Swatch color={colorAt(each, position)} /> {each.name}
              </span>
            ))}
        </span>
      </figcaption>
      <div className="relative min-h-44 flex-1">
        {points.length === 0 ? (
          <p className="absolute inset-0 grid place-items-center text-muted">Nothing is indexed in this range.</p>
        ) : (
          <ComposedChart
            responsive
            data={points}
            aria-label={title}
            stackOffset="sign"
            barCategoryGap="12%"
            style={{ position: "absolute", inset: 0 }}
          >
            <CartesianGrid vertical={false} stroke="var(--color-rule)" />
            <XAxis
              dataKey={(point: ChartPoint) => point.axisLabel ?? point.label}
              minTickGap={32}
              height={22}
              {...AXIS}
            />
            <YAxis
              domain={domain ?? [fromZero ? 0 : "auto", "auto"]}
              allowDecimals={unit === "percent"}
              niceTicks="snap125"
              tickFormatter={tick}
              width="auto"
              {...AXIS}
            />
            <Tooltip
              isAnimationActive={false}
              filterNull={false}
              cursor={{ stroke: "var(--color-muted)" }}
              content={({ activeIndex }) => describe(points[Number(activeIndex)])}
            />
            {series.map((each, position) => draw(each, colorAt(each, position), points.length < MAX_DOTS))}
          </ComposedChart>
        )}
      </div>
    </figure>
  );
}
