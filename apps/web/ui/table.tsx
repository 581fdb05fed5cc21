import { ArrowDown, ArrowUp, ChevronsUpDown } from "lucide-react";
import type { ReactNode } from "react";
import { Link } from "./links.tsx";
import { Empty } from "./notices.tsx";

export interface Column<Row> {
  heading: string;
  cell(row: Row): ReactNode;
  alignRight?: boolean;
  /** Left out on a phone. */
  wideOnly?: boolean;
  /** Makes the heading a link. `order` is set on the column that the rows are sorted by. */
  sort?: { href: string; order?: "ascending" | "descending" };
}

interface TableProps<Row> {
  label: string;
  columns: readonly Column<Row>[];
  rows: readonly Row[];
  /** Shown in place of a table without rows. */
  empty?: ReactNode;
}

const SORT_ICONS = { ascending: ArrowUp, descending: ArrowDown, none: ChevronsUpDown };

function cellStyle({ alignRight, wideOnly }: { alignRight?: boolean; wideOnly?: boolean }): string {
  return `px-3 first:pl-4 last:pr-4 sm:first:pl-5 sm:last:pr-5 ${alignRight ? "text-right" : "text-left"} ${wideOnly ? "max-md:hidden" : ""}`;
}

function Heading<Row>({ column }: { column: Column<Row> }) {
  const { heading, sort } = column;
  const Icon = SORT_ICONS[sort?.order ?? "none"];
  return (
    <th scope="col" aria-sort={sort?.order} className={`caption py-2.5 aria-[sort]:text-ink ${cellStyle(column)}`}>
      {sort ? (
        <Link href={sort.href} scroll={false} className="inline-flex items-center gap-1 hover:text-ink">
          {heading}
          <Icon className="size-3" />
        </Link>
      ) : (
        heading
      )}
    </th>
  );
}

/** Scrolls sideways where the screen is too narrow for it. */
export function Table<Row>({ label, columns, rows, empty }: TableProps<Row>) {
  if (rows.length === 0 && empty) return <Empty>{empty}</Empty>;
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a region that scrolls must be within the keyboard's reach
    <section aria-label={label} tabIndex={0} className="sheet relative overflow-x-auto">
      <table className="w-full whitespace-nowrap">
        <thead>
          <tr>
            {columns.map((column) => (
              <Heading key={column.heading} column={column} />
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, position) => (
            <tr key={position} className="border-t border-rule hover:bg-paper">
              {columns.map((column) => (
                <td key={column.heading} className={`py-2 ${cellStyle(column)}`}>
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </section>
  );
}
