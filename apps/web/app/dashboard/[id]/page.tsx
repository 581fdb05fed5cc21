import { PERIODS } from "@core/monitor/figures/read-periods.ts";
import { DEFAULT_LABEL, someOf } from "@core/monitor/list/list.ts";
import { shortHex } from "../../../format/bytes.ts";
import { formatCount, formatInteger } from "../../../format/numbers.ts";
import { withQuery } from "../../../format/urls.ts";
import type { Overview } from "../../../server/api/monitor/overview.ts";
import { Coins, RoughCoins } from "../../../ui/amounts.tsx";
import { PartialHistory } from "../../../ui/chain/coverage.tsx";
import { LiveRefresh } from "../../../ui/frame/live-refresh.tsx";
import { indexPage, queryValues, type RouteProps } from "../../../ui/index-page.tsx";
import { Link } from "../../../ui/links.tsx";
import { Absentees, DutyStrip, Upcoming } from "../../../ui/monitor/duties.tsx";
import { Efficiency, PERIOD_NAMES, Percent } from "../../../ui/monitor/figures.tsx";
import { MissedIncome, RecentCauses } from "../../../ui/monitor/missed.tsx";
import { ShareDashboard } from "../../../ui/monitor/recent.tsx";
import { ReportForm } from "../../../ui/monitor/report-form.tsx";
import { describeStatuses, GroupsTable, MembersTable, PeriodsTable } from "../../../ui/monitor/tables.tsx";
import { Choices, CursorPager, PAGE_SIZE } from "../../../ui/navigation.tsx";
import { Notice } from "../../../ui/notices.tsx";
import { Card, Columns, PageHeading, Section, Stat, Stats } from "../../../ui/sections.tsx";

export const metadata = { title: "Dashboard", robots: { index: false } };

const WORST_SHOWN = 5;

function NotOnChain({ count, names }: Overview["not_on_chain"]) {
  return (
    <details className="sheet px-4 py-3 sm:px-5">
      <summary>
        {formatInteger(count)} not on chain yet, and watched for:{" "}
        {names
          .slice(0, 3)
          .map((name) => (name.startsWith("0x") ? shortHex(name) : name))
          .join(", ")}
        {count > 3 && " …"}
      </summary>
      <p className="mt-2 font-mono text-xs wrap-anywhere whitespace-pre-line text-muted">
        {names.join("\n")}
        {count > names.length && `\nand ${formatInteger(count - names.length)} more`}
      </p>
    </details>
  );
}

export default async function DashboardPage(route: RouteProps<"id">) {
  const id = decodeURIComponent((await route.params).id);
  const { group, cursor, period: asked } = await queryValues(route, "group", "cursor", "period");
  const period = PERIODS.find((name) => name === asked) ?? "week";
  const path = withQuery(`/dashboard/${id}`, { group, period: asked });
  return indexPage(async (api) => {
    const subject = { dashboard_id: id, group };
    const status = await api.status();
    const overview = await api.monitor.overview(subject);
    const duties = await api.monitor.duties(subject);
    const misses = await api.monitor.misses(subject);
    const worst = await api.monitor.validators({ ...subject, period, order: "worst", limit: WORST_SHOWN });
    const members = await api.monitor.validators({ ...subject, period, cursor, limit: PAGE_SIZE });

    const shown = overview.groups.find(({ label }) => label === group) ?? overview.total;
    const figures = shown.periods[period];
    const labels = overview.groups.map(({ label }) => label).filter((label) => label !== DEFAULT_LABEL);
    const withGroups = labels.length > 0 && group === undefined;
    const name = [formatCount(overview.total.validators, "validator"), someOf(labels, 3)].filter(Boolean).join(": ");
    const periodName = PERIOD_NAMES[period];
    const tabs = Object.fromEntries(PERIODS.map((each) => [PERIOD_NAMES[each], withQuery(path, { period: each })]));
    return (
      <>
        <PageHeading
          title={group ?? "Dashboard"}
          note={
            <span className="flex flex-wrap items-center gap-x-4">
              {group && <Link href={withQuery(path, { group: null })}>All groups</Link>}
              <Link href={withQuery("/dashboard", { edit: id })}>Edit the list</Link>
              <Link href={withQuery("/alerts", { watch: id })}>Alerts</Link>
              <ShareDashboard id={id} name={name} />
            </span>
          }
          actions={<Choices label="Period" tabs={tabs} current={periodName} />}
        />
        <PartialHistory ranges={status.coverage.daily_totals} />
        {shown.periods.all.unexplained !== "0" && (
          <Notice tone="bad">
            {formatInteger(shown.periods.all.unexplained)} gwei of these balances is{" "}
            <Link href="/unexplained">unexplained</Link>, and counts as neither income nor capital.
          </Notice>
        )}
        {duties.absent.count > 0 && (
          <Notice tone="caution">
            <Absentees {...duties} />
          </Notice>
        )}
        {overview.not_on_chain.count > 0 && <NotOnChain {...overview.not_on_chain} />}
        <Stats>
          <Stat label="Validators" detail={describeStatuses(shown)}>
            {formatInteger(shown.validators)}
          </Stat>
          <Stat
            label="Balance"
            detail={
              <>
                <Coins gwei={shown.effective_balance} brief /> effective
              </>
            }
          >
            <RoughCoins gwei={shown.balance} decimals={4} />
          </Stat>
          <Stat
            label={`Income: ${periodName.toLowerCase()}`}
            detail={
              <>
                <Percent share={figures.apr} /> APR, without tips and MEV
              </>
            }
          >
            <RoughCoins gwei={figures.income} decimals={6} />
          </Stat>
          <Stat
            label={`Efficiency: ${periodName.toLowerCase()}`}
            detail={
              <>
                The network's: <Efficiency share={overview.periods[period].network_efficiency} />
              </>
            }
          >
            <Efficiency share={figures.efficiency} />
          </Stat>
        </Stats>
        <DutyStrip {...duties} />
        <Upcoming {...duties} />
        <Section
          title="Income"
          note="By UTC days, up to the head. Efficiency is income over what flawless work would have earned."
        >
          <PeriodsTable overview={overview} shown={shown} />
        </Section>
        <Columns>
          <MissedIncome figures={figures} periodName={periodName} />
          <RecentCauses {...misses} />
        </Columns>
        {withGroups && (
          <Section title="Groups" note={periodName}>
            <GroupsTable groups={overview.groups} period={period} path={path} />
          </Section>
        )}
        {shown.validators > WORST_SHOWN && (
          <Section title="Worst performers" note={`${periodName}, by the share of their income that they missed.`}>
            <MembersTable
              label="Worst performers"
              rows={worst.data}
              withGroups={withGroups}
              empty="None missed anything."
            />
          </Section>
        )}
        <Section title="Validators" note={periodName}>
          <MembersTable label="Validators" rows={members.data} withGroups={withGroups} empty="There are none here." />
          <CursorPager path={path} cursor={cursor} next={members.next_cursor} byTime={false} />
        </Section>
        <Card
          title="Income report"
          note="A row for each validator and day: opening and closing balance, income by kind, and capital apart. With no dates it covers all that is indexed. Execution-layer tips and MEV are not included."
        >
          <ReportForm id={id} group={group} />
        </Card>
        <LiveRefresh headRoot={status.head_root} />
      </>
    );
  });
}
