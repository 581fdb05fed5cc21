import type { ReactNode } from "react";
import { formatInteger } from "../../format/numbers.ts";
import type { StatementTotals } from "../../server/api/ledger/statements.ts";
import { Change, Coins } from "../amounts.tsx";

const GRID =
  "grid grid-cols-[1.1fr_1fr_1.2fr] gap-x-3 px-4 sm:px-5 *:not-first:text-right xl:grid-cols-[2.1fr_1.3fr_1fr_1fr_1.1fr_1.3fr]";
const WIDE_ONLY = "hidden xl:block";

/** Its rows open with <details>, which needs no script and works by keyboard. */
export function StatementRows({ heading, children }: { heading: string; children: ReactNode }) {
  return (
    <div className="sheet overflow-hidden">
      <div aria-hidden="true" className={`caption py-2.5 ${GRID}`}>
        <span>{heading}</span>
        <span className={WIDE_ONLY}>Opening</span>
        <span>Income (gwei)</span>
        <span className={WIDE_ONLY}>Ideal (gwei)</span>
        <span>Capital (gwei)</span>
        <span className={WIDE_ONLY}>Closing</span>
      </div>
      {children}
    </div>
  );
}

function Cell({ label, wideOnly = false, children }: { label: string; wideOnly?: boolean; children: ReactNode }) {
  return (
    <span className={wideOnly ? WIDE_ONLY : undefined}>
      <span className="sr-only">{label} </span>
      {children}
    </span>
  );
}

interface StatementRowProps {
  title: ReactNode;
  totals: StatementTotals;
  children: ReactNode;
}

export function StatementRow({ title, totals, children }: StatementRowProps) {
  return (
    <details className="group relative border-t border-rule">
      <summary className={`items-baseline py-2 -outline-offset-2 hover:bg-paper ${GRID}`}>
        <span className="flex flex-wrap items-baseline gap-x-2">
          <span aria-hidden="true" className="inline-block w-2 text-muted group-open:rotate-90">
            ›
          </span>
          {title}
        </span>
        <Cell label="Opening" wideOnly>
          <Coins gwei={totals.opening_balance} />
        </Cell>
        <Cell label="Income">
          <Change gwei={totals.income} income />
        </Cell>
        <Cell label="Ideal" wideOnly>
          <span className="text-muted">{formatInteger(totals.ideal_income)}</span>
        </Cell>
        <Cell label="Capital">
          <Change gwei={totals.capital} />
        </Cell>
        <Cell label="Closing" wideOnly>
          <Coins gwei={totals.closing_balance} />
        </Cell>
      </summary>
      <div className="space-y-3 border-t border-rule bg-paper p-3 sm:p-4">
        <p className="xl:hidden">
          From <Coins gwei={totals.opening_balance} /> to <Coins gwei={totals.closing_balance} />
        </p>
        {children}
      </div>
    </details>
  );
}
