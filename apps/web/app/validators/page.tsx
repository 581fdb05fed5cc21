import { required } from "@core/errors.ts";
import { formatCount, formatInteger } from "../../format/numbers.ts";
import { withQuery } from "../../format/urls.ts";
import type { RegistrySort } from "../../server/api/validators/registry.ts";
import type { ValidatorSummary } from "../../server/api/validators/summaries.ts";
import { FilterForm, SelectFilter } from "../../ui/filters.tsx";
import { asChoice, indexPage, queryValues, type RouteProps } from "../../ui/index-page.tsx";
import { Link } from "../../ui/links.tsx";
import { CursorPager, PAGE_SIZE } from "../../ui/navigation.tsx";
import { PageHeading } from "../../ui/sections.tsx";
import { type Column, Table } from "../../ui/table.tsx";
import { BALANCE_COLUMN, RECORD_COLUMNS } from "../../ui/validator/registry-columns.tsx";

export const metadata = { title: "Validators" };

const STATUSES = {
  "": "All",
  pending: "Pending",
  active: "Active",
  exiting: "Exiting",
  exited: "Exited",
  withdrawn: "Withdrawn",
  slashed: "Slashed",
};
const CREDENTIALS = {
  "": "All",
  bls: "0x00 BLS key",
  execution: "0x01 Execution address",
  compounding: "0x02 Compounding",
};

export default async function ValidatorsPage(route: RouteProps) {
  const { cursor, ...query } = await queryValues(route, "cursor", "status", "credentials", "sort", "order");
  const path = withQuery("/validators", query);

  const sortable = (sort: RegistrySort, usual: "asc" | "desc"): Column<ValidatorSummary> => {
    const current = sort === (query.sort ?? "index") ? (query.order ?? "asc") : null;
    const href = withQuery(path, { sort, order: current === null ? usual : current === "asc" ? "desc" : "asc" });
    const order = current === "asc" ? "ascending" : "descending";
    return { ...RECORD_COLUMNS[sort], sort: { href, order: current === null ? undefined : order } };
  };
  const columns = [
    sortable("index", "asc"),
    RECORD_COLUMNS.pubkey,
    RECORD_COLUMNS.status,
    BALANCE_COLUMN,
    sortable("effective_balance", "desc"),
    RECORD_COLUMNS.address,
    sortable("activation_epoch", "desc"),
    sortable("exit_epoch", "asc"),
  ];

  return indexPage(async (api) => {
    const { data, next_cursor } = await api.validators.list({
      status: asChoice(query.status),
      credentials: asChoice(query.credentials),
      sort: asChoice(query.sort),
      order: asChoice(query.order),
      cursor,
      limit: PAGE_SIZE,
    });
    const epoch = required((await api.epochs.list({ limit: 1 })).data[0], "the head's epoch");
    return (
      <>
        <PageHeading
          title="Validators"
          note={`${formatCount(epoch.validator_count, "validator")} as epoch ${formatInteger(epoch.epoch)} began, ${formatInteger(epoch.active_validators)} of them active.`}
          actions={
            <Link href="/leaderboard" className="button">
              Rank by income
            </Link>
          }
        />
        <div className="space-y-3">
          <FilterForm path="/validators" active={Boolean(query.status ?? query.credentials)}>
            <SelectFilter name="status" label="Status" options={STATUSES} value={query.status} />
            <SelectFilter name="credentials" label="Credentials" options={CREDENTIALS} value={query.credentials} />
            <input type="hidden" name="sort" value={query.sort ?? ""} />
            <input type="hidden" name="order" value={query.order ?? ""} />
          </FilterForm>
          <Table label="Validators" columns={columns} rows={data} empty="No validator matches." />
          <CursorPager path={path} cursor={cursor} next={next_cursor} byTime={false} />
        </div>
      </>
    );
  });
}
