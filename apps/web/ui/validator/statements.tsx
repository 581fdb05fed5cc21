import { type EntryClass, entryClass } from "@core/ledger/entry.ts";
import { capitalize, ENTRY_LABELS } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { LedgerDay, LedgerEpoch } from "../../server/api/ledger/statements.ts";
import { Change } from "../amounts.tsx";
import { Badge } from "../badge.tsx";
import { Link, SlotLink } from "../links.tsx";
import { type Column, Table } from "../table.tsx";
import { Time } from "../values.tsx";
import { type KindTotal, periodOfDay } from "./periods.ts";
import { StatementRow, StatementRows } from "./statement-rows.tsx";

type Entry = LedgerEpoch["entries"][number];

const CLASSES: EntryClass[] = ["unexplained", "income", "capital"];

const SLOT: Column<Entry> = {
  heading: "Slot",
  alignRight: true,
  cell: ({ slot, at_epoch_end }) => (
    <>
      {at_epoch_end && <span className="text-xs text-muted">at the end of</span>} <SlotLink slot={slot} />
    </>
  ),
};

const AGAINST_IDEAL: Column<Entry>[] = [
  { heading: "Ideal", alignRight: true, cell: ({ ideal }) => formatInteger(ideal ?? 0) },
  {
    heading: "Shortfall",
    alignRight: true,
    cell: ({ amount, ideal }) => <Change gwei={BigInt(amount) - BigInt(ideal ?? 0)} income />,
  },
];

interface ByClassProps<Row> {
  name: string;
  rows: Row[];
  moreColumns?(shown: EntryClass): Column<Row>[];
}

/** A table for each class, so that income and capital never share a column. */
function ByClass<Row extends KindTotal>({ name, rows, moreColumns }: ByClassProps<Row>) {
  if (rows.length === 0) return <p className="text-muted">The balance did not change.</p>;
  return CLASSES.map((shown) => {
    const members = rows.filter(({ kind }) => entryClass(kind) === shown);
    const columns: Column<Row>[] = [
      { heading: capitalize(shown), cell: ({ kind }) => ENTRY_LABELS[kind] },
      { heading: "Gwei", alignRight: true, cell: ({ amount }) => <Change gwei={amount} income={shown === "income"} /> },
      ...(moreColumns?.(shown) ?? []),
    ];
    return members.length > 0 && <Table key={shown} label={`${name}: ${shown}`} columns={columns} rows={members} />;
  });
}

function UnexplainedBadge({ rows }: { rows: KindTotal[] }) {
  return rows.some(({ kind }) => kind === "unexplained") && <Badge tone="bad">Unexplained</Badge>;
}

export function EpochStatement({ epochs }: { epochs: LedgerEpoch[] }) {
  return (
    <StatementRows heading="Epoch">
      {epochs.toReversed().map((row) => (
        <StatementRow
          key={row.epoch}
          totals={row}
          title={
            <>
              <span className="font-medium">{formatInteger(row.epoch)}</span>
              <span className="hidden text-xs sm:inline">
                <Time value={row.time} />
              </span>
              {!row.settled && <Badge tone="plain">In progress</Badge>}
              <UnexplainedBadge rows={row.entries} />
            </>
          }
        >
          <ByClass
            name={`Epoch ${row.epoch}`}
            rows={row.entries}
            moreColumns={(shown) => [...(shown === "income" ? AGAINST_IDEAL : []), SLOT]}
          />
          {!row.settled && <p className="text-muted">The epoch's end, which pays for votes, is not indexed yet.</p>}
        </StatementRow>
      ))}
    </StatementRows>
  );
}

export function DayStatement({ days, entriesHref }: { days: LedgerDay[]; entriesHref(day: LedgerDay): string }) {
  return (
    <StatementRows heading="Day (UTC)">
      {days.toReversed().map((day) => {
        const { amounts } = periodOfDay(day);
        return (
          <StatementRow
            key={day.first_slot}
            totals={day}
            title={
              <>
                <span className="font-medium whitespace-nowrap">{day.date}</span>
                {!day.complete && <Badge tone="plain">Part of the day</Badge>}
                <UnexplainedBadge rows={amounts} />
              </>
            }
          >
            <ByClass name={`${day.date} from slot ${day.first_slot}`} rows={amounts} />
            <p className="text-muted">
              Slots {formatInteger(day.first_slot)} to {formatInteger(day.last_slot)}.{" "}
              <Link href={entriesHref(day)}>See the single entries</Link>.
            </p>
          </StatementRow>
        );
      })}
    </StatementRows>
  );
}
