import { MAX_STORED_INTEGER } from "@core/chain/units.ts";
import { dateOfDay } from "../../format/dates.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { Span } from "../../server/api/common/ranges.ts";
import { Pager } from "../navigation.tsx";
import { Empty } from "../notices.tsx";
import { QueryForm } from "../query-form.tsx";

const UNITS = {
  epoch: { parameter: "to_epoch", text: String, input: { type: "number", min: 0, max: MAX_STORED_INTEGER } },
  day: { parameter: "to_date", text: dateOfDay, input: { type: "date" } },
};

interface WindowControlsProps {
  path: string;
  unit: keyof typeof UNITS;
  shown: Span;
  size: number;
  /** All that there is to page through. */
  history: Span;
}

/** Moves a window of epochs or days through a validator's history. The address holds the window's end. */
export function WindowControls({ path, unit, shown, size, history }: WindowControlsProps) {
  const { parameter, text, input } = UNITS[unit];
  const endingAt = (to: number) => (to >= history.to ? path : `${path}?${parameter}=${text(to)}`);
  const steps = {
    Newest: shown.to !== history.to && path,
    Newer: shown.to < history.to && endingAt(shown.to + size),
    Older: shown.from > history.from && endingAt(shown.from - 1),
  };
  return (
    <div className="flex flex-wrap justify-between gap-2">
      <Pager label="Pages" steps={steps} />
      <QueryForm action={path} className="flex gap-2">
        <input
          {...input}
          name={parameter}
          required
          aria-label={`Go to ${unit}`}
          placeholder={`Go to ${unit}`}
          className="control w-36"
        />
        <button type="submit" className="button">
          Go
        </button>
      </QueryForm>
    </div>
  );
}

export function describeEpochs({ from, to }: Span): string {
  return `Epochs ${formatInteger(from)} to ${formatInteger(to)}`;
}

/** The message for an empty window, which tells "nothing happened" from "not indexed". */
export function EmptyWindow({ coverage, nothing }: { coverage: readonly unknown[]; nothing: string }) {
  return <Empty>{coverage.length === 0 ? "This range is not indexed." : nothing}</Empty>;
}
