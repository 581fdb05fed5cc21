/** For shapes, in the order in which a chart hands them out. */
const COLORS = ["mark", "blue", "amber", "violet", "teal", "pink", "brown", "red", "grey", "ink"] as const;
export type Color = (typeof COLORS)[number];

export function cssColor(color: Color): string {
  return `var(--color-${color})`;
}

/** The colour that an item names, or else the next in turn. */
export function colorAt({ color }: { color?: Color }, position: number): string {
  return cssColor(color ?? COLORS[position % COLORS.length] ?? "grey");
}
