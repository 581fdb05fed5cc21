import type { ReactNode } from "react";
import { Badge } from "../badge.tsx";
import { Link } from "../links.tsx";
import { type Column, Table } from "../table.tsx";
import type { DocumentedRoute } from "./operations.ts";
import type { SchemaField } from "./schema-fields.ts";

export function Code({ children }: { children: ReactNode }) {
  return <code className="font-mono text-[0.8125rem] wrap-anywhere">{children}</code>;
}

function Prose({ children }: { children: ReactNode }) {
  return <div className="min-w-40 whitespace-normal">{children}</div>;
}

export function MethodBadge({ method }: { method: string }) {
  return <Badge tone={method === "GET" ? "info" : "caution"}>{method}</Badge>;
}

/** Not a table, so that the lists of all sections line up and a long path can wrap. */
export function RouteList({ routes }: { routes: readonly DocumentedRoute[] }) {
  return (
    <ul className="sheet divide-y divide-rule">
      {routes.map(({ method, path, summary, cost, operation }) => (
        <li key={method + path} className="grid grid-cols-[3.5rem_1fr_auto] items-baseline gap-x-3 px-4 py-2.5 sm:px-5">
          <div>
            <MethodBadge method={method} />
          </div>
          <div className="min-w-0">
            <Code>{operation ? <Link href={`/api-docs/${operation.operationId}`}>{path}</Link> : path}</Code>
            <p className="text-muted">{summary}</p>
          </div>
          <span className="text-xs text-muted">Cost {cost}</span>
        </li>
      ))}
    </ul>
  );
}

const FIELD_COLUMNS: Column<SchemaField>[] = [
  {
    heading: "Name",
    cell: ({ name, depth, required }) => (
      <span style={{ paddingLeft: `${depth}rem` }}>
        <Code>{name}</Code> {!required && <span className="text-xs text-muted">optional</span>}
      </span>
    ),
  },
  {
    heading: "Type",
    cell: ({ type }) => <div className="max-w-sm min-w-28 font-mono text-xs whitespace-normal text-muted">{type}</div>,
  },
  { heading: "Notes", cell: ({ note }) => <Prose>{note}</Prose> },
];

export function FieldTable({ label, fields }: { label: string; fields: readonly SchemaField[] }) {
  return <Table label={label} columns={FIELD_COLUMNS} rows={fields} empty="There are none." />;
}

const ERROR_COLUMNS: Column<[status: string, when: string]>[] = [
  { heading: "Status", cell: ([status]) => status },
  { heading: "When", cell: ([, when]) => <Prose>{when}</Prose> },
];

export function ErrorTable({ errors }: { errors: [status: string, when: string][] }) {
  return <Table label="Errors" columns={ERROR_COLUMNS} rows={errors} />;
}
