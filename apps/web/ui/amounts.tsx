import type { ReactNode } from "react";
import {
  type Amount,
  formatCoins,
  formatCoinsBriefly,
  formatCoinsCut,
  formatInteger,
  formatSigned,
} from "../format/numbers.ts";
import { Currency } from "./currency.tsx";

/** How many of the last decimals are shown in grey, as they matter only to someone checking an exact amount. */
const FINE_DECIMALS = 5;

function Unit({ children }: { children: ReactNode }) {
  return <span className="text-[max(0.75rem,0.6em)] font-normal text-muted"> {children}</span>;
}

/** A balance or a stake. `brief` drops trailing zeros, for amounts that are usually round. */
export function Coins({ gwei, brief = false }: { gwei: Amount; brief?: boolean }) {
  const text = formatCoins(gwei);
  return (
    <span title={`${formatInteger(gwei)} gwei`} className="whitespace-nowrap">
      {brief ? formatCoinsBriefly(gwei) : text.slice(0, -FINE_DECIMALS)}
      {!brief && <span className="text-muted">{text.slice(-FINE_DECIMALS)}</span>}
      <Unit>
        <Currency />
      </Unit>
    </span>
  );
}

/** For a headline, where nine decimals would not be read: cut to `decimals`, and exact on hover. */
export function RoughCoins({ gwei, decimals = 0 }: { gwei: Amount; decimals?: number }) {
  return (
    <span title={`${formatInteger(gwei)} gwei`} className="whitespace-nowrap">
      {formatCoinsCut(gwei, decimals)}
      <Unit>
        <Currency />
      </Unit>
    </span>
  );
}

function toneOf(gwei: bigint, income: boolean): string {
  if (gwei === 0n) return "text-muted";
  if (!income) return "";
  return gwei > 0n ? "text-gain" : "text-loss";
}

interface ChangeProps {
  gwei: Amount;
  /** Only income is coloured: a withdrawal is no loss. */
  income?: boolean;
  /** Tables name the unit in their heading instead. */
  unit?: boolean;
}

export function Change({ gwei, income = false, unit = false }: ChangeProps) {
  return (
    <span title={`${formatSigned(gwei)} gwei`} className={`whitespace-nowrap ${toneOf(BigInt(gwei), income)}`}>
      {formatSigned(gwei)}
      {unit && <Unit>gwei</Unit>}
    </span>
  );
}
