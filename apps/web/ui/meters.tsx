import type { ReactNode } from "react";
import { NET_LOSS } from "../format/labels.ts";
import { type Amount, formatShare, sumAmounts } from "../format/numbers.ts";
import { type Color, colorAt, cssColor } from "./colors.ts";
import { Absent } from "./values.tsx";

function widthOf(part: number | Amount, whole: number | Amount): string {
  return `${Math.min(100, Math.max(0, (100 * Number(part)) / Number(whole)))}%`;
}

interface MeterProps {
  part: number | Amount;
  whole: number | Amount;
  color?: Color;
}

/** A share, as a percentage and as a short bar. `part` and `whole` must be integers. */
export function Meter({ part, whole, color = "mark" }: MeterProps) {
  const share = formatShare(part, whole);
  if (share === null) return <Absent />;
  return (
    <span className="inline-flex items-center gap-2">
      <span className="min-w-[7ch] text-right">{share}</span>
      <span aria-hidden="true" className="h-1.5 w-14 overflow-hidden rounded-full bg-wash max-sm:hidden">
        <span className="block h-full" style={{ width: widthOf(part, whole), background: cssColor(color) }} />
      </span>
    </span>
  );
}

/** Income against the ideal. A loss can be many times the ideal, and a percentage of that says nothing. */
export function IdealMeter({ income, ideal }: { income: Amount; ideal: Amount }) {
  return BigInt(income) < 0n ? <Absent>{NET_LOSS}</Absent> : <Meter part={income} whole={ideal} />;
}

export interface Part {
  name: string;
  /** Not negative. */
  amount: Amount;
  /** The amount, as it is shown. */
  value: ReactNode;
  color?: Color;
  note?: ReactNode;
}

/** How a whole divides into parts: one stacked bar, and a line for each. */
export function Breakdown({ parts }: { parts: readonly Part[] }) {
  const whole = sumAmounts(parts.map(({ amount }) => amount));
  const colored = parts.map((part, position) => ({ ...part, background: colorAt(part, position) }));
  return (
    <div className="space-y-3">
      <div aria-hidden="true" className="flex h-2 gap-px overflow-hidden rounded-full bg-wash">
        {colored
          .filter(({ amount }) => BigInt(amount) > 0n)
          .map(({ name, amount, background }) => (
            <span key={name} className="min-w-0.5" style={{ width: widthOf(amount, whole), background }} />
          ))}
      </div>
      <dl className="space-y-2">
        {colored.map(({ name, amount, value, note, background }) => (
          <div key={name} className="flex items-baseline gap-x-3">
            <dt className="flex min-w-0 flex-1 items-baseline gap-2">
              <span className="size-2.5 shrink-0 rounded-xs" style={{ background }} />
              <span>
                {name}
                {note && <span className="block text-xs text-muted">{note}</span>}
              </span>
            </dt>
            <dd>{value}</dd>
            <dd className="w-[7ch] text-right text-xs text-muted">{formatShare(amount, whole)}</dd>
          </div>
        ))}
      </dl>
    </div>
  );
}

/** Says what the colours of a picture mean. Each swatch is given by its classes. */
export function Legend({ swatches }: { swatches: Record<string, string> }) {
  return (
    <ul className="flex flex-wrap gap-x-3 gap-y-1 text-xs text-muted">
      {Object.entries(swatches).map(([name, style]) => (
        <li key={name} className="flex items-center gap-1.5">
          <span className={`size-2.5 rounded-xs ${style}`} />
          {name}
        </li>
      ))}
    </ul>
  );
}
