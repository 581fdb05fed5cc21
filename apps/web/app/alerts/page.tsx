import type { ListedTarget } from "../../server/api/monitor/alerts.ts";
import { Badge } from "../../ui/badge.tsx";
import { TextFilter } from "../../ui/filters.tsx";
import { queryValues, type RouteProps } from "../../ui/index-page.tsx";
import { Link } from "../../ui/links.tsx";
import { AdminForm, RefreshEvery, TargetForm } from "../../ui/monitor/admin-forms.tsx";
import { openAlerts } from "../../ui/monitor/admin-session.ts";
import { AlertHistory } from "../../ui/monitor/alert-history.tsx";
import { CursorPager, PAGE_SIZE } from "../../ui/navigation.tsx";
import { Notice } from "../../ui/notices.tsx";
import { Card, PageHeading, Section } from "../../ui/sections.tsx";
import { type Column, Table } from "../../ui/table.tsx";

export const metadata = { title: "Alerts", robots: { index: false } };

const STATES = {
  live: <Badge tone="good">Live</Badge>,
  catching_up: <Badge tone="caution">Waiting for the index to catch up</Badge>,
  not_running: <Badge tone="plain">No monitor is running</Badge>,
};

const TARGET_COLUMNS: Column<ListedTarget>[] = [
  { heading: "Name", cell: ({ name }) => name },
  { heading: "Type", cell: ({ type }) => type },
  {
    heading: "Kinds",
    wideOnly: true,
    cell: ({ kinds }) => <span className="whitespace-normal">{kinds?.join(", ") ?? "all"}</span>,
  },
  {
    heading: "Set",
    alignRight: true,
    cell: ({ name, source }) =>
      source === "file" ? (
        "in the alerts file"
      ) : (
        <AdminForm intent="remove-target" button="Remove">
          <input type="hidden" name="name" value={name} />
        </AdminForm>
      ),
  },
];

function SignIn() {
  return (
    <>
      <PageHeading title="Alerts" note="They are for whoever runs this explorer. Dashboards are open to everyone." />
      <AdminForm intent="sign-in" button="Sign in" primary>
        <TextFilter
          name="token"
          label="Admin token"
          type="password"
          value=""
          autoComplete="current-password"
          required
        />
      </AdminForm>
    </>
  );
}

export default async function AlertsPage(route: RouteProps) {
  const { cursor: asked, watch } = await queryValues(route, "cursor", "watch");
  const cursor = asked?.match(/^\d{1,9}$/)?.[0];
  const { alerts, admin, hasToken } = await openAlerts();
  if (hasToken && !admin) return <SignIn />;
  const { state, dashboard_id, lists } = await alerts.monitor();
  const history = await alerts.history({ cursor, limit: PAGE_SIZE });
  const targets = admin ? (await alerts.targets()).data : [];
  const isSending = history.data.some(({ deliveries }) => deliveries.some((each) => each.state === "pending"));
  return (
    <>
      <PageHeading
        title="Alerts"
        note={
          lists.length > 0 ? (
            <Link href={`/dashboard/${dashboard_id}`}>The watched validators</Link>
          ) : (
            "No validators are watched."
          )
        }
        actions={admin && <AdminForm intent="sign-out" button="Sign out" />}
      >
        {STATES[state]}
      </PageHeading>
      {!admin && (
        <Notice>
          Whoever runs this explorer chooses the validators with <code>--validator-monitor-file</code> and the targets
          with <code>--alerts-file</code>, or both on this page with <code>--admin-token</code>.
        </Notice>
      )}
      {admin && (
        <>
          <Card
            title="Watch a dashboard"
            note="Its validators are watched beside those of the file, in place of any chosen here before."
          >
            <div className="flex flex-wrap items-end gap-2">
              <AdminForm intent="watch" button="Watch" primary>
                <TextFilter
                  name="dashboard"
                  label="A dashboard's link"
                  value={watch === dashboard_id ? "" : watch}
                  required
                />
              </AdminForm>
              {lists.includes("admin") && <AdminForm intent="watch" button="Stop watching" />}
            </div>
          </Card>
          <Section
            title="Targets"
            note="Addresses and secrets are never shown again."
            actions={targets.length > 0 && <AdminForm intent="trial" button="Send a trial" />}
          >
            <Table
              label="Targets"
              columns={TARGET_COLUMNS}
              rows={targets}
              empty="There is no target, so alerts only show here and in the log."
            />
            <TargetForm key={targets.length} />
          </Section>
        </>
      )}
      <Section title="History" note="The last 90 days.">
        <AlertHistory alerts={history.data} />
        <CursorPager path="/alerts" cursor={cursor} next={history.next_cursor} />
      </Section>
      {state !== "not_running" && <RefreshEvery seconds={isSending ? 3 : 6} />}
    </>
  );
}
