import { formatCount, formatInteger } from "../../format/numbers.ts";
import type { Duties } from "../../server/api/monitor/duties.ts";
import { EpochLink, ValidatorLink } from "../links.tsx";
import { Legend } from "../meters.tsx";
import { Card } from "../sections.tsx";
import { Time } from "../values.tsx";

type SlotDuties = Duties["slots"][number];

/** Filled, hollow and dashed, so that the difference does not rest on colour. */
const STYLES = {
  done: "bg-mark",
  "not yet included": "border-2 border-amber",
  missed: "border-2 border-loss bg-red/30",
  "to come": "border border-dashed border-muted",
  "no duty": "bg-wash",
};

interface Cell {
  state: keyof typeof STYLES;
  says?: string;
  /** The fraction of the slot's duties that were done, which fills that much of the cell. */
  done?: number;
}

const ROWS: Record<string, (slot: SlotDuties, lastIndexed: number) => Cell> = {
  Votes({ slot, votes_due: due, votes_included: included }, lastIndexed) {
    if (due === 0) return { state: "no duty" };
    if (slot >= lastIndexed) return { state: "to come", says: `${formatCount(due, "vote")} due` };
    const says = `${formatInteger(included)} of ${formatCount(due, "vote")} included`;
    return { state: included === due ? "done" : "not yet included", says, done: included / due };
  },
  Blocks({ block, proposer }) {
    if (proposer === null || block === "unknown") return { state: "no duty" };
    const state = ({ proposed: "done", missed: "missed", upcoming: "to come" } as const)[block];
    return { state, says: `${block}, by validator ${proposer}` };
  },
  Sync({ block, sync_seats: seats, sync_signed: signed }) {
    if (seats > 0 && block === "upcoming") return { state: "to come", says: formatCount(seats, "seat") };
    if (seats === 0 || signed === null) return { state: "no duty" };
    const says = `${formatInteger(signed)} of ${formatCount(seats, "seat")} signed`;
    return { state: signed === seats ? "done" : "missed", says, done: signed / seats };
  },
};

export function DutyStrip({ epoch, slots }: Duties) {
  const lastIndexed = slots.findLast(({ block }) => block !== "upcoming")?.slot ?? 0;
  const due = slots.reduce((sum, slot) => sum + slot.votes_due, 0);
  const included = slots.reduce((sum, slot) => sum + slot.votes_included, 0);
  return (
    <Card
      title={`Duties in epoch ${formatInteger(epoch)}`}
      note={`A column for each slot, up to ${formatInteger(lastIndexed)} so far. ${formatInteger(included)} of ${formatCount(due, "vote")} included.`}
      actions={<Legend swatches={STYLES} />}
    >
      {Object.entries(ROWS).map(([name, cellOf]) => {
        const cells = slots.map((slot) => ({ slot: slot.slot, ...cellOf(slot, lastIndexed) }));
        const spoken = cells.flatMap(({ slot, says }) => (says ? `slot ${slot}: ${says}` : []));
        return (
          <div key={name} className="flex items-center gap-2">
            <span className="caption w-11 shrink-0">{name}</span>
            <span role="img" aria-label={spoken.join("; ") || "No duty"} className="flex flex-1 gap-px sm:gap-1">
              {cells.map(({ slot, state, says = "no duty", done = 0 }) => (
                <span
                  key={slot}
                  title={`Slot ${slot}: ${says}`}
                  className={`flex h-6 min-w-0 flex-1 items-end overflow-hidden rounded-sm ${STYLES[state]}`}
                >
                  <span className="flex-1 bg-mark" style={{ height: `${100 * done}%` }} />
                </span>
              ))}
            </span>
          </div>
        );
      })}
    </Card>
  );
}

const MAX_LINKED = 12;

function ValidatorLinks({ indices, count = indices.length }: { indices: number[]; count?: number }) {
  const linked = indices.slice(0, MAX_LINKED);
  return (
    <>
      {linked.map((index, position) => (
        <span key={index}>
          {position > 0 && ", "}
          <ValidatorLink index={index} />
        </span>
      ))}
      {count > linked.length && ` and ${formatInteger(count - linked.length)} more`}
    </>
  );
}

export function Upcoming({ epoch, proposals, sync_committees }: Duties) {
  return (
    <Card title="Proposals and sync duties ahead" note="Proposers are known up to two epochs ahead. Times are UTC.">
      {proposals.length + sync_committees.length === 0 && <p className="text-muted">None is scheduled.</p>}
      <dl className="grid gap-x-6 gap-y-1.5 empty:hidden sm:grid-cols-[auto_1fr]">
        {proposals.map(({ slot, time, validator_index }) => (
          <div key={slot} className="contents">
            <dt>
              Propose in slot {formatInteger(slot)}, <Time value={time} />
            </dt>
            <dd>
              <ValidatorLink index={validator_index} />
            </dd>
          </div>
        ))}
        {sync_committees.map(({ from_epoch, starts, ends, validators }) => (
          <div key={from_epoch} className="contents">
            <dt>
              Sync committee {from_epoch > epoch ? "from" : "until"} <Time value={from_epoch > epoch ? starts : ends} />
            </dt>
            <dd>
              <p>
                <ValidatorLinks indices={validators} />
              </p>
            </dd>
          </div>
        ))}
      </dl>
    </Card>
  );
}

export function Absentees({ absent: { epoch, count, validators } }: Duties) {
  return (
    <>
      {formatCount(count, "validator")} did not vote in epoch <EpochLink epoch={epoch} />, the last that is settled:{" "}
      <ValidatorLinks indices={validators} count={count} />.
    </>
  );
}
