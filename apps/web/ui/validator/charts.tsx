"use client";

import type { ReactNode } from "react";
import { Bar, CartesianGrid, ComposedChart, Line, ReferenceLine, Tooltip, XAxis, YAxis } from "recharts";
import { formatCoins, formatCoinsBriefly, formatCompact, formatSigned } from "../../format/numbers.ts";

/** In gwei. One validator's amounts are far below 2^53, so these numbers are exact. */
export interface ChartPoint {
  name: string;
  axisLabel: string;
  balance: number;
  income: number;
  ideal: number;
}

const AXIS = { tickLine: false, axisLine: false, tick: { fill: "var(--color-muted)", fontSize: 11 } };

interface ChartProps {
  title: string;
  legend: ReactNode;
  points: ChartPoint[];
  formatTick(gwei: number): string;
  describe(point: ChartPoint): string[];
  children: ReactNode;
}

function Chart({ title, legend, points, formatTick, describe, children }: ChartProps) {
  return (
    <figure className="sheet flex min-h-60 flex-1 flex-col p-4">
      <figcaption className="mb-3 flex flex-wrap items-baseline justify-between gap-x-4">
        <span className="font-medium">{title}</span>
        <span className="flex items-center gap-1.5 text-xs text-muted">{legend}</span>
      </figcaption>
      <div className="relative flex-1">
        <ComposedChart
          responsive
          data={points}
          aria-label={title}
          stackOffset="sign"
          barCategoryGap="12%"
          style={{ position: "absolute", inset: 0 }}
        >
          <CartesianGrid vertical={false} stroke="var(--color-rule)" />
          <XAxis dataKey="axisLabel" minTickGap={32} height={22} {...AXIS} />
          <YAxis domain={["auto", "auto"]} allowDecimals={false} tickFormatter={formatTick} width="auto" {...AXIS} />
          <Tooltip
            isAnimationActive={false}
            cursor={{ stroke: "var(--color-muted)" }}
            content={({ activeIndex }) => {
              const point = points[Number(activeIndex)];
              if (!point) return null;
              return (
                <div className="sheet px-3 py-2 text-xs shadow-sm">
                  <div className="font-medium">{point.name}</div>
                  {describe(point).map((line) => (
                    <div key={line}>{line}</div>
                  ))}
                </div>
              );
            }}
          />
          {children}
        </ComposedChart>
      </div>
    </figure>
  );
}

export function BalanceChart({ points, currency }: { points: ChartPoint[]; currency: string }) {
  return (
    <Chart
      title="Balance"
      legend={`Closing balance, ${currency}`}
      points={points}
      formatTick={(gwei) => formatCoinsBriefly(BigInt(Math.round(gwei)))}
      describe={({ balance }) => [`${formatCoins(BigInt(balance))} ${currency}`]}
    >
      <Line
        dataKey="balance"
        stroke="var(--color-link)"
        strokeWidth={2}
        dot={points.length < 8}
        isAnimationActive={false}
      />
    </Chart>
  );
}

const gainOf = ({ income }: ChartPoint) => Math.max(0, income);
const lossOf = ({ income }: ChartPoint) => Math.min(0, income);

export function IncomeChart({ points }: { points: ChartPoint[] }) {
  const bar = { stackId: "income", maxBarSize: 36, isAnimationActive: false };
  return (
    <Chart
      title="Income against ideal"
      legend={
        <>
          <span className="size-2.5 bg-mark" /> Actual
          <span className="ml-2 w-4 border-t border-ink" /> Ideal, gwei
        </>
      }
      points={points}
      formatTick={formatCompact}
      describe={({ income, ideal }) => [
        `Actual ${formatSigned(BigInt(income))} gwei`,
        `Ideal ${formatSigned(BigInt(ideal))} gwei`,
      ]}
    >
      <ReferenceLine y={0} ifOverflow="extendDomain" stroke="var(--color-muted)" />
      <Bar dataKey={gainOf} fill="var(--color-mark)" {...bar} />
      <Bar dataKey={lossOf} fill="var(--color-loss)" {...bar} />
      <Line dataKey="ideal" type="step" stroke="var(--color-ink)" dot={points.length < 8} isAnimationActive={false} />
    </Chart>
  );
}
