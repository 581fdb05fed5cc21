const UNITS = [
  ["d", 86_400],
  ["h", 3600],
  ["min", 60],
  ["s", 1],
] as const;

/** In its two largest units, cut and not rounded: "3 d 4 h". */
export function formatDuration(seconds: number): string {
  const parts = UNITS.map(([name, size], position) => ({
    name,
    count: Math.floor((seconds % (UNITS[position - 1]?.[1] ?? Number.POSITIVE_INFINITY)) / size),
  }));
  const largest = parts.findIndex(({ count }) => count > 0);
  if (largest < 0) return "0 s";
  const shown = parts.slice(largest, largest + 2).filter(({ count }) => count > 0);
  return shown.map(({ name, count }) => `${count.toLocaleString("en-US")} ${name}`).join(" ");
}
