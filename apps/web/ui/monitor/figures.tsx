import type { Period } from "@core/monitor/figures/read-periods.ts";
import { NET_LOSS } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { PeriodFigures } from "../../server/api/monitor/figures.ts";
import { Change } from "../amounts.tsx";
import { IdealMeter } from "../meters.tsx";
import type { Column } from "../table.tsx";
import { Absent } from "../values.tsx";

export const PERIOD_NAMES: Record<Period, string> = { day: "Today", week: "7 days", month: "30 days", all: "All time" };

/** Truncated and not rounded, like every percentage in the explorer. */
const percent = new Intl.NumberFormat("en-US", {
  style: "percent",
  minimumFractionDigits: 2,
  maximumFractionDigits: 2,
  roundingMode: "trunc",
});

export function Percent({ share }: { share: number | null }) {
  return share === null ? <Absent /> : percent.format(share).replace("-", "−");
}

export function Efficiency({ share }: { share: number | null }) {
  return share !== null && share < 0 ? NET_LOSS : <Percent share={share} />;
}

function Proposals({ proposals_made: made, proposals_missed: missed }: PeriodFigures) {
  if (made + missed === 0) return <Absent />;
  return (
    <span className={missed > 0 ? "text-loss" : ""}>
      {formatInteger(made)} of {formatInteger(made + missed)}
    </span>
  );
}

/** The columns that periods, groups and validators have in common. */
export function figureColumns<Row>(figuresOf: (row: Row) => PeriodFigures): Column<Row>[] {
  const right = (heading: string, cell: (figures: PeriodFigures) => React.ReactNode, wideOnly = false) => ({
    heading,
    alignRight: true,
    wideOnly,
    cell: (row: Row) => cell(figuresOf(row)),
  });
  return [
    right("Income (gwei)", ({ income }) => <Change gwei={income} income />),
    right("APR", ({ apr }) => <Percent share={apr} />),
    right("Proposals", (figures) => <Proposals {...figures} />, true),
    right("Efficiency", ({ income, ideal_income }) => <IdealMeter income={income} ideal={ideal_income} />),
  ];
}
