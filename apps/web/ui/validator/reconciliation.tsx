import { type EntryClass, entryClass } from "@core/ledger/entry.ts";
import type { ReactNode } from "react";
import { ENTRY_LABELS } from "../../format/labels.ts";
import { formatInteger } from "../../format/numbers.ts";
import { Change } from "../amounts.tsx";
import type { PeriodsTotal } from "./periods.ts";

const ROW_STYLES = {
  balance: "font-semibold",
  subtotal: "border-t border-rule font-medium",
  item: "text-[0.8125rem] text-muted *:pt-0 *:pb-1.5 *:first:pl-3",
  // The bookkeeper's double rule under a sum that closes.
  closing: "border-t border-b-[3px] border-b-ink border-t-ink [border-bottom-style:double] font-semibold",
};

function Line({ label, style, children }: { label: string; style: keyof typeof ROW_STYLES; children: ReactNode }) {
  return (
    <tr className={ROW_STYLES[style]}>
      <th scope="row" className="py-2 pr-3 text-left [font-weight:inherit]">
        {label}
      </th>
      <td className="py-2 text-right">{children}</td>
    </tr>
  );
}

/** From the opening to the closing balance, kind by kind. */
export function Reconciliation({ total }: { total: PeriodsTotal }) {
  const linesOf = (wanted: EntryClass, style: keyof typeof ROW_STYLES) =>
    total.byKind
      .filter(({ kind }) => entryClass(kind) === wanted)
      .map(({ kind, amount }) => (
        <Line key={kind} label={ENTRY_LABELS[kind]} style={style}>
          <Change gwei={amount} />
        </Line>
      ));
  return (
    <div className="sheet flex flex-col justify-between gap-4 p-4 sm:px-5">
      <table className="w-full">
        <caption className="mb-2 text-left font-semibold">Where every gwei went</caption>
        <tbody>
          <Line label="Opening balance" style="balance">
            {formatInteger(total.opening)}
          </Line>
          <Line label="Income" style="subtotal">
            <Change gwei={total.income} income />
          </Line>
          {linesOf("income", "item")}
          <Line label="Capital" style="subtotal">
            <Change gwei={total.capital} />
          </Line>
          {linesOf("capital", "item")}
          {linesOf("unexplained", "subtotal")}
          {total.unindexed !== 0n && (
            <Line label="In slots that are not indexed" style="subtotal">
              <Change gwei={total.unindexed} />
            </Line>
          )}
          <Line label="Closing balance" style="closing">
            {formatInteger(total.closing)}
          </Line>
        </tbody>
      </table>
      <p className="text-xs text-muted">
        Income is consensus-layer rewards net of penalties. Execution-layer tips and MEV go to the fee recipient and are
        not included.
      </p>
    </div>
  );
}
