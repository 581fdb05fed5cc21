import type { ReactNode } from "react";

export interface Column<Row> {
  heading: string;
  cell(row: Row): ReactNode;
  alignRight?: boolean;
}

interface TableProps<Row> {
  label: string;
  columns: readonly Column<Row>[];
  rows: readonly Row[];
}

const alignmentOf = ({ alignRight }: { alignRight?: boolean }) => (alignRight ? "text-right" : "text-left");

/** Scrolls sideways where the screen is too narrow for it. */
export function Table<Row>({ label, columns, rows }: TableProps<Row>) {
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: a region that scrolls must be within the keyboard's reach
    <section aria-label={label} tabIndex={0} className="sheet relative overflow-x-auto">
      <table className="w-full whitespace-nowrap">
        <thead>
          <tr>
            {columns.map((column) => (
              <th
                key={column.heading}
                scope="col"
                className={`caption px-3 py-2.5 first:pl-4 last:pr-4 ${alignmentOf(column)}`}
              >
                {column.heading}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, position) => (
            <tr key={position} className="border-t border-rule hover:bg-paper">
              {columns.map((column) => (
                <td key={column.heading} className={`px-3 py-2 first:pl-4 last:pr-4 ${alignmentOf(column)}`}>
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
