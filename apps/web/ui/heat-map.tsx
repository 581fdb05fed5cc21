import { type Color, cssColor } from "./colors.ts";

export interface Shade {
  name: string;
  color: Color;
  /** From 0 to 1. */
  opacity?: number;
}

export interface HeatCell {
  label: string;
  /** Null where there was nothing to do, or nothing is known. */
  shade: Shade | null;
  detail?: string;
}

const styleOf = (shade: Shade | null) =>
  shade ? { background: cssColor(shade.color), opacity: shade.opacity } : undefined;

/** A cell for each period, in reading order. The legend counts them, so the picture can be had without its colours. */
export function HeatMap({ label, cells }: { label: string; cells: readonly HeatCell[] }) {
  const legend = [...Map.groupBy(cells, ({ shade }) => shade?.name)]
    .flatMap(([, alike]) => (alike[0]?.shade ? { ...alike[0].shade, count: alike.length } : []))
    .sort((a, b) => b.count - a.count);
  return (
    <div className="space-y-2.5">
      <div role="img" aria-label={label} className="grid grid-cols-20 gap-0.5 sm:grid-cols-50 xl:gap-0.75">
        {cells.map((cell) => (
          <span
            key={cell.label}
            title={`${cell.label}: ${cell.detail ?? cell.shade?.name ?? "no duty, or not indexed"}`}
            className="aspect-square rounded-xs bg-wash hover:outline-2 hover:outline-ink"
            style={styleOf(cell.shade)}
          />
        ))}
      </div>
      <div className="flex flex-wrap justify-between gap-x-6 gap-y-1 text-xs text-muted">
        <ul className="flex flex-wrap gap-x-4 gap-y-1">
          {legend.map((shade) => (
            <li key={shade.name} className="flex items-center gap-1.5">
              <span className="size-2.5 rounded-xs" style={styleOf(shade)} />
              {shade.name} <span className="font-medium text-ink">{shade.count}</span>
            </li>
          ))}
        </ul>
        {[...new Set([cells[0]?.label, cells.at(-1)?.label])].join(" to ").replace(" Epoch", "")}
      </div>
    </div>
  );
}
