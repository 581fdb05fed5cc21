/** Amounts stay decimal strings or bigints from the database to the page: stake passes 2^53 gwei. */
export type Amount = string | bigint;

const GWEI_DIGITS = 9;
const MINUS = "−";
const grouping = new Intl.NumberFormat("en-US");
const compact = new Intl.NumberFormat("en-US", { notation: "compact", maximumSignificantDigits: 4 });
const percent = new Intl.NumberFormat("en-US", { style: "percent", minimumFractionDigits: 2 });

export function formatInteger(value: number | Amount): string {
  return grouping.format(BigInt(value)).replace("-", MINUS);
}

export function formatSigned(amount: Amount): string {
  return `${BigInt(amount) > 0n ? "+" : ""}${formatInteger(amount)}`;
}

/** The one format that rounds, for the ticks of an axis. */
export function formatCompact(value: number): string {
  return compact.format(value).replace("-", MINUS);
}

/** Gwei as whole coins, with all nine decimals. */
export function formatCoins(amount: Amount): string {
  const gwei = BigInt(amount);
  const digits = String(gwei < 0n ? -gwei : gwei).padStart(GWEI_DIGITS + 1, "0");
  return `${gwei < 0n ? MINUS : ""}${formatInteger(digits.slice(0, -GWEI_DIGITS))}.${digits.slice(-GWEI_DIGITS)}`;
}

/** Just as exact, without the trailing zeros. */
export function formatCoinsBriefly(amount: Amount): string {
  return formatCoins(amount).replace(/\.?0+$/, "");
}

/** An amount that the cut would turn into zero goes on to its first digit. */
export function formatCoinsCut(amount: Amount, decimals: number): string {
  const exact = formatCoins(amount);
  const cut = exact.indexOf(".") + (decimals > 0 ? decimals + 1 : 0);
  return exact.slice(0, Math.max(cut, exact.search(/[1-9]/) + 1));
}

/** Cut, not rounded, so that 100.00% means all. Null where there is no whole to compare with. */
export function formatShare(part: number | Amount, whole: number | Amount): string | null {
  if (BigInt(whole) <= 0n) return null;
  const basisPoints = (BigInt(part) * 10_000n) / BigInt(whole);
  const size = basisPoints < 0n ? -basisPoints : basisPoints;
  return `${basisPoints < 0n ? MINUS : ""}${formatInteger(size / 100n)}.${String(size % 100n).padStart(2, "0")}%`;
}

export function sumAmounts(amounts: readonly Amount[]): bigint {
  return amounts.reduce<bigint>((sum, amount) => sum + BigInt(amount), 0n);
}

export function formatCount(count: number, noun: string, plural = `${noun}s`): string {
  return `${formatInteger(count)} ${count === 1 ? noun : plural}`;
}

/** For a rate that is no ratio of whole amounts. 0.03 is 3.00%. */
export function formatRate(rate: number): string {
  return percent.format(rate).replace("-", MINUS);
}
