import { dateOfDay } from "../../../format/dates.ts";
import { NET_LOSS } from "../../../format/labels.ts";
import { formatInteger, formatRate, formatShare } from "../../../format/numbers.ts";
import { withQuery } from "../../../format/urls.ts";
import { Change, Coins } from "../../../ui/amounts.tsx";
import { CauseBreakdown } from "../../../ui/chain/causes.tsx";
import { FilterForm, TextFilter } from "../../../ui/filters.tsx";
import { queryValues } from "../../../ui/index-page.tsx";
import { Link } from "../../../ui/links.tsx";
import { Choices } from "../../../ui/navigation.tsx";
import { Empty } from "../../../ui/notices.tsx";
import { Card, Section, Stat, Stats } from "../../../ui/sections.tsx";
import { type ChartRange, chooseRange, PRESETS } from "../../../ui/validator/chart-range.ts";
import { LedgerCharts } from "../../../ui/validator/charts.tsx";
import { DayHeatMap, VoteHeatMap } from "../../../ui/validator/heat-maps.tsx";
import { describePeriods, periodOfDay, periodOfEpoch, sumPeriods } from "../../../ui/validator/periods.ts";
import { Reconciliation } from "../../../ui/validator/reconciliation.tsx";
import { LifeCycle, ValidatorRecord } from "../../../ui/validator/record.tsx";
import { EpochStatement } from "../../../ui/validator/statements.tsx";
import {
  type ValidatorContext,
  type ValidatorRoute,
  validatorMetadata,
  validatorPage,
} from "../../../ui/validator/validator-page.tsx";
import { lifetime } from "../../../ui/validator/windows.ts";
import { Absent } from "../../../ui/values.tsx";

export const generateMetadata = validatorMetadata("Overview");

const LATEST_EPOCHS = 5;

async function readRange({ api, subject }: ValidatorContext, range: ChartRange | null) {
  if (!range) return { periods: [], apr: null };
  if (range.unit === "days") {
    const dates = { from_date: dateOfDay(range.from), to_date: dateOfDay(range.to) };
    const { data, apr } = await api.ledger.days({ ...subject, ...dates });
    return { periods: data.map(periodOfDay), apr };
  }
  const span = { ...subject, from_epoch: range.from, to_epoch: range.to };
  const { data: epochs, apr } = await api.ledger.epochs(span);
  return { periods: epochs.map(periodOfEpoch), apr, epochs, misses: await api.ledger.misses(span) };
}

export default async function ValidatorOverview(route: ValidatorRoute) {
  const query = await queryValues(route, "range", "from", "to");
  return validatorPage(route, "Overview", async (context) => {
    const { validator, paths } = context;
    const range = chooseRange(query, lifetime(context));
    const { periods, apr, epochs, misses } = await readRange(context, range);
    const total = sumPeriods(periods);
    const presets = Object.entries(PRESETS).map(([key, { name }]) => [name, withQuery(paths.Overview, { range: key })]);
    const ending = { to_epoch: misses?.to_epoch };
    return (
      <>
        <div className="flex flex-wrap items-end justify-between gap-3">
          <Choices label="Range" tabs={Object.fromEntries(presets)} current={range?.preset} />
          <FilterForm path={paths.Overview}>
            <TextFilter name="from" label="From" placeholder="Epoch or YYYY-MM-DD" value={query.from} />
            <TextFilter name="to" label="To" placeholder="Epoch or YYYY-MM-DD" value={query.to} />
          </FilterForm>
        </div>
        <Stats>
          <Stat
            label="Balance"
            detail={
              <>
                <Coins gwei={validator.effective_balance} brief /> effective
              </>
            }
          >
            {validator.balance ? <Coins gwei={validator.balance} /> : <Absent>Not indexed</Absent>}
          </Stat>
          <Stat label="Income" detail={describePeriods(periods)}>
            {periods.length > 0 ? <Change gwei={total.income} income unit /> : <Absent />}
          </Stat>
          <Stat label="APR" detail="Of this range, on active stake">
            {apr === null ? <Absent /> : formatRate(apr)}
          </Stat>
          <Stat label="Of the ideal" detail={`${formatInteger(total.idealIncome - total.income)} gwei short`}>
            {total.income < 0n ? NET_LOSS : (formatShare(total.income, total.idealIncome) ?? <Absent />)}
          </Stat>
        </Stats>
        {periods.length === 0 ? (
          <Empty>The index holds no balance of this validator in this range.</Empty>
        ) : (
          <div className="grid grid-cols-1 gap-5 xl:grid-cols-3">
            <div className="xl:col-span-3">
              {misses ? (
                <Card
                  title="Attestations"
                  actions={<Link href={withQuery(paths.Misses, ending)}>Every miss, with its cost</Link>}
                >
                  <VoteHeatMap misses={misses} />
                </Card>
              ) : (
                <Card
                  title="Share of the ideal, by day"
                  actions={<Link href={paths.Misses}>Every miss, with its cost</Link>}
                >
                  <DayHeatMap days={periods} />
                </Card>
              )}
            </div>
            <div className="flex min-w-0 flex-col gap-5 xl:col-span-2">
              <LedgerCharts periods={periods} />
            </div>
            <Reconciliation total={total} />
          </div>
        )}
        {misses && misses.by_cause.length > 0 && (
          <Card
            title="Missed income, by cause"
            note="The ideal is flawless voting and sync duty, plus what its blocks paid. It does not price a missed proposal."
          >
            <CauseBreakdown causes={misses.by_cause} />
          </Card>
        )}
        {epochs && epochs.length > 0 && (
          <Section
            title="Statement"
            note="Open an epoch to see its entries."
            actions={<Link href={withQuery(paths.Statement, ending)}>All history</Link>}
          >
            <EpochStatement epochs={epochs.slice(-LATEST_EPOCHS)} />
          </Section>
        )}
        <LifeCycle {...context} />
        <ValidatorRecord {...context} />
      </>
    );
  });
}
