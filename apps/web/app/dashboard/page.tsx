import { indexPage, queryValue, type RouteProps } from "../../ui/index-page.tsx";
import { Link } from "../../ui/links.tsx";
import { ListForm } from "../../ui/monitor/list-form.tsx";
import { RecentDashboards } from "../../ui/monitor/recent.tsx";
import { Card, Columns, PageHeading } from "../../ui/sections.tsx";

export const metadata = { title: "Dashboard" };

const FORMS = {
  "12, 13, 100-199": "Indices and ranges",
  "0x8f3a…": "Public keys, also those not on chain yet",
  "0x1c5d…": "A withdrawal address, for all of its validators",
  "home: 12, 13": "A label, to make a group",
  "index,label": "CSV, with or without a header",
  "deposit_data.json": "The deposit CLI's file, or other JSON or YAML",
};

export default async function NewDashboardPage(route: RouteProps) {
  const edit = await queryValue(route, "edit");
  return indexPage(async (api) => {
    const text = edit ? (await api.monitor.list({ dashboard_id: edit })).text : "";
    return (
      <>
        <PageHeading
          title={edit ? "Edit a dashboard" : "Make a dashboard"}
          note={
            edit
              ? "The changed list gets a link of its own, and the old link stays as it is."
              : "Follow the income and the duties of up to 100,000 validators. There is no account: keep the link."
          }
        />
        <Columns>
          <ListForm key={edit} text={text} />
          <div className="space-y-5">
            <RecentDashboards />
            <Card title="What a list can hold">
              <dl className="grid grid-cols-[auto_1fr] gap-x-4 gap-y-1.5">
                {Object.entries(FORMS).map(([example, meaning]) => (
                  <div key={example} className="contents">
                    <dt className="font-mono text-[0.8125rem]">{example}</dt>
                    <dd className="text-muted">{meaning}</dd>
                  </div>
                ))}
              </dl>
              <p className="text-muted">
                Anyone who has the link can see the list. <Link href="/alerts">Alerts</Link> are set up by whoever runs
                this explorer.
              </p>
            </Card>
          </div>
        </Columns>
      </>
    );
  });
}
