import { Chart, type ChartSeries } from "../chart.tsx";
import type { Period } from "./periods.ts";

const BALANCE: ChartSeries[] = [{ key: "balance", name: "Closing balance", color: "blue" }];
const INCOME: ChartSeries[] = [
  { key: "income", name: "Actual", shape: "bar", color: "mark", negativeColor: "red" },
  { key: "ideal", name: "Ideal", shape: "step", color: "ink" },
];

export function LedgerCharts({ periods }: { periods: readonly Period[] }) {
  const points = periods.map((period) => ({
    label: period.whole ? period.name : `${period.name} (in part)`,
    axisLabel: period.axisLabel,
    values: { balance: period.closing_balance, income: period.income, ideal: period.ideal_income },
  }));
  return (
    <>
      <Chart title="Balance" unit="coins" series={BALANCE} points={points} />
      <Chart title="Income against ideal" unit="gwei" series={INCOME} points={points} />
    </>
  );
}
