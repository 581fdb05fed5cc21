import type { Metadata } from "next";
import type { ReactNode } from "react";
import { shortHex } from "../../format/bytes.ts";
import type { Status } from "../../server/api/status/router.ts";
import type { StatusChange, ValidatorDetails } from "../../server/api/validators/router.ts";
import type { Api } from "../../shared/page-context.ts";
import { DroppedDetail, PartialHistory, UnexplainedWarning } from "../chain/coverage.tsx";
import { indexPage, type RouteProps } from "../index-page.tsx";
import { Link } from "../links.tsx";
import { Tabs } from "../navigation.tsx";
import { PageHeading } from "../sections.tsx";
import { Hex } from "../values.tsx";
import { Standing } from "./registry-columns.tsx";

const TAB_PATHS = {
  Overview: "",
  Statement: "/statement",
  Days: "/days",
  Misses: "/misses",
  Votes: "/votes",
  Proposals: "/proposals",
  Sync: "/sync",
};
type Tab = keyof typeof TAB_PATHS;

export type ValidatorRoute = RouteProps<"id">;

export interface ValidatorContext {
  api: Api;
  status: Status;
  validator: ValidatorDetails;
  history: StatusChange[];
  /** The validator, as procedures take it. */
  subject: { validator_id: string };
  /** The address of each tab. */
  paths: Record<Tab, string>;
}

export function validatorMetadata(tab: Tab) {
  return async ({ params }: ValidatorRoute): Promise<Metadata> => ({
    title: `Validator ${shortHex((await params).id)}: ${tab.toLowerCase()}`,
  });
}

/** The heading and tabs that every page of a validator shares. */
export function validatorPage(
  route: ValidatorRoute,
  tab: Tab,
  render: (context: ValidatorContext) => Promise<ReactNode>,
) {
  return indexPage(async (api) => {
    const { data: validator } = await api.validators.get({ validator_id: (await route.params).id });
    const subject = { validator_id: String(validator.index) };
    const { data: history } = await api.validators.statusHistory(subject);
    const status = await api.status();
    const paths = Object.fromEntries(
      Object.entries(TAB_PATHS).map(([name, path]) => [name, `/validators/${validator.index}${path}`]),
    ) as ValidatorContext["paths"];
    return (
      <>
        <div className="space-y-3">
          <PageHeading
            title={`Validator ${validator.index}`}
            note={<Hex value={validator.pubkey} what="public key" />}
            actions={
              <Link href={`/dashboard/${validator.index}`} className="button">
                Open in a dashboard
              </Link>
            }
          >
            <Standing {...validator} />
          </PageHeading>
          <Tabs label="Validator" tabs={paths} current={tab} />
        </div>
        <UnexplainedWarning count={validator.unexplained_entries} of="this validator" />
        <PartialHistory ranges={status.coverage.daily_totals} />
        <DroppedDetail coverage={status.coverage} />
        {await render({ api, status, validator, history, subject, paths })}
      </>
    );
  });
}
