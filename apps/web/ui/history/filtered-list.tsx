import { withQuery } from "../../format/urls.ts";
import { isApiError } from "../api-errors.ts";
import { FilterForm, TextFilter } from "../filters.tsx";
import { queryValues, type RouteProps } from "../index-page.tsx";
import { CursorPager, PAGE_SIZE } from "../navigation.tsx";
import { Notice } from "../notices.tsx";
import { type Column, Table } from "../table.tsx";

export interface ListQuery {
  validator: string | undefined;
  cursor: string | undefined;
  limit: number;
}

export interface ListPage<Row> {
  data: Row[];
  next_cursor: string | null;
}

export async function listQuery(route: RouteProps): Promise<ListQuery> {
  return { ...(await queryValues(route, "validator", "cursor")), limit: PAGE_SIZE };
}

/** Turns a rejected filter into its error message, so that the page can still show the form, with the reason. */
export async function orComplaint<Answer>(asked: Promise<Answer>): Promise<Answer | string> {
  try {
    return await asked;
  } catch (error) {
    if (isApiError(error) && (error.code === "BAD_REQUEST" || error.code === "NOT_FOUND")) return error.message;
    throw error;
  }
}

export function Complaint({ children }: { children: string }) {
  return <Notice tone="caution">This filter cannot be used. {children.replace(/^\w+: expected/, "Expected")}.</Notice>;
}

interface FilteredListProps<Row> {
  path: string;
  /** In the plural and in lower case, as in "no deposits". */
  what: string;
  query: ListQuery;
  page: ListPage<Row> | string;
  columns: readonly Column<Row>[];
  byTime?: boolean;
}

/** A page of a list that can be narrowed to one validator. */
export function FilteredList<Row>({ path, what, query, page, columns, byTime }: FilteredListProps<Row>) {
  const { validator, cursor } = query;
  const empty = `There are no ${cursor ? "more " : ""}${what}${validator ? " of this validator" : ""}.`;
  return (
    <>
      <FilterForm path={path} active={validator !== undefined}>
        <TextFilter name="validator" label="Validator" value={validator} placeholder="Index or public key" />
      </FilterForm>
      {typeof page === "string" ? (
        <Complaint>{page}</Complaint>
      ) : (
        <>
          <Table label={`List of ${what}`} columns={columns} rows={page.data} empty={empty} />
          <CursorPager path={withQuery(path, { validator })} cursor={cursor} next={page.next_cursor} byTime={byTime} />
        </>
      )}
    </>
  );
}
