import { notFound } from "next/navigation";
import { dateOfDay } from "../../../format/dates.ts";
import { formatInteger, formatShare } from "../../../format/numbers.ts";
import { Change, Coins } from "../../../ui/amounts.tsx";
import { queryValue } from "../../../ui/index-page.tsx";
import { Link } from "../../../ui/links.tsx";
import { Choices } from "../../../ui/navigation.tsx";
import { Empty } from "../../../ui/notices.tsx";
import { Section, Stat, Stats } from "../../../ui/sections.tsx";
import { LedgerCharts } from "../../../ui/validator/charts.tsx";
import { describePeriods, type Period, periodOfDay, periodOfEpoch, sumPeriods } from "../../../ui/validator/periods.ts";
import { Reconciliation } from "../../../ui/validator/reconciliation.tsx";
import { ValidatorRecord } from "../../../ui/validator/record.tsx";
import { EpochStatement } from "../../../ui/validator/statements.tsx";
import {
  type ValidatorContext,
  type ValidatorRoute,
  validatorMetadata,
  validatorPage,
} from "../../../ui/validator/validator-page.tsx";
import { dayWindow, lifetime } from "../../../ui/validator/windows.ts";
import { Absent } from "../../../ui/values.tsx";

export const generateMetadata = validatorMetadata("Overview");

const RANGES = [
  { key: "epochs", name: "100 epochs", days: null },
  { key: "month", name: "30 days", days: 30 },
  { key: "year", name: "365 days", days: 365 },
];
const LATEST_EPOCHS = 6;

async function readDays(context: ValidatorContext, count: number): Promise<Period[]> {
  const { from, to } = dayWindow(undefined, lifetime(context).days, count);
  const { data } = await context.api.ledger.days({
    ...context.subject,
    from_date: dateOfDay(from),
    to_date: dateOfDay(to),
  });
  return data.map(periodOfDay);
}

export default async function ValidatorOverview(route: ValidatorRoute) {
  const rangeKey = (await queryValue(route, "range")) ?? "epochs";
  const range = RANGES.find(({ key }) => key === rangeKey) ?? notFound();
  return validatorPage(route, "Overview", async (context) => {
    const { api, status, validator, history, subject, paths } = context;
    // A chart of days needs no more epochs than the statement below it shows.
    const from_epoch = range.days === null ? undefined : Math.max(0, (status.head_epoch ?? 0) - LATEST_EPOCHS + 1);
    const { data: epochs } = await api.ledger.epochs({ ...subject, from_epoch });
    const periods = range.days === null ? epochs.map(periodOfEpoch) : await readDays(context, range.days);
    const total = sumPeriods(periods);
    const rangeTabs = Object.fromEntries(RANGES.map(({ key, name }) => [name, `${paths.Overview}?range=${key}`]));
    return (
      <>
        <Stats>
          <Stat label="Balance" detail={`At slot ${formatInteger(status.head_slot ?? 0)}`}>
            {validator.balance ? <Coins gwei={validator.balance} /> : <Absent>Not indexed</Absent>}
          </Stat>
          <Stat label="Effective balance" detail="The basis of rewards">
            <Coins gwei={validator.effective_balance} brief />
          </Stat>
          <Stat label="Income" detail={describePeriods(periods)}>
            {periods.length > 0 ? <Change gwei={total.income} income unit /> : <Absent />}
          </Stat>
          <Stat label="Of the ideal" detail={`${formatInteger(total.idealIncome - total.income)} gwei short`}>
            {total.income < 0n ? "Net loss" : (formatShare(total.income, total.idealIncome) ?? <Absent />)}
          </Stat>
        </Stats>
        <Section
          title={range.days === null ? "By epoch" : "By day"}
          note="The ideal is flawless voting and sync duty, plus what its blocks paid. It does not price missed proposals."
          actions={<Choices label="Range" tabs={rangeTabs} current={range.name} />}
        >
          {periods.length === 0 ? (
            <Empty>The index holds no balance of this validator in this range.</Empty>
          ) : (
            <div className="grid gap-4 lg:grid-cols-3">
              <div className="flex min-w-0 flex-col gap-4 lg:col-span-2">
                <LedgerCharts periods={periods} />
              </div>
              <Reconciliation total={total} />
            </div>
          )}
        </Section>
        {epochs.length > 0 && (
          <Section
            title="Statement"
            note="Open an epoch to see its entries."
            actions={<Link href={paths.Statement}>All history</Link>}
          >
            <EpochStatement epochs={epochs.slice(-LATEST_EPOCHS)} />
          </Section>
        )}
        <ValidatorRecord validator={validator} history={history} />
      </>
    );
  });
}
