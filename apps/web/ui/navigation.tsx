import { withQuery } from "../format/urls.ts";
import { Link } from "./links.tsx";

interface PagerProps {
  label: string;
  steps: Record<string, string | false>;
  /** Keeps the scroll position, for a list that is far down its page. */
  inPlace?: boolean;
}

/** A step whose address is false is shown as a disabled button. */
export function Pager({ label, steps, inPlace = false }: PagerProps) {
  return (
    <nav aria-label={label} className="flex gap-2">
      {Object.entries(steps).map(([name, href]) =>
        href ? (
          <Link key={name} href={href} scroll={!inPlace} className="button">
            {name}
          </Link>
        ) : (
          <button key={name} type="button" disabled className="button">
            {name}
          </button>
        ),
      )}
    </nav>
  );
}

export const PAGE_SIZE = 25;

interface CursorPagerProps extends Pick<PagerProps, "inPlace"> {
  /** The list's address with its filters, as `withQuery` makes it. */
  path: string;
  cursor: string | undefined;
  next: string | null;
  /** The list's highest key, if keys are consecutive numbers. It lets the pager compute a link to the newer page. */
  newestKey?: number;
  /** Whether the list runs from new to old. */
  byTime?: boolean;
}

/** Goes under its list. A list of one page needs none. */
export function CursorPager({ path, cursor, next, newestKey, byTime = true, inPlace }: CursorPagerProps) {
  if (cursor === undefined && next === null) return null;
  const newer = Number(cursor) + PAGE_SIZE;
  const steps = {
    [byTime ? "Newest" : "First"]: cursor !== undefined && path,
    ...(newestKey !== undefined && {
      Newer: cursor !== undefined && withQuery(path, { cursor: newer < newestKey ? newer : null }),
    }),
    [byTime ? "Older" : "Next"]: next !== null && withQuery(path, { cursor: next }),
  };
  return (
    <div className="flex justify-end">
      <Pager label="Pages" steps={steps} inPlace={inPlace} />
    </div>
  );
}

interface TabsProps {
  label: string;
  /** The address of each, by name. */
  tabs: Record<string, string>;
  current: string | undefined;
}

function TabLinks({ tabs, current, className }: Omit<TabsProps, "label"> & { className: string }) {
  return Object.entries(tabs).map(([name, href]) => (
    <Link
      key={name}
      href={href}
      scroll={false}
      aria-current={name === current ? "page" : undefined}
      className={`font-medium whitespace-nowrap text-muted hover:text-ink aria-[current]:text-ink ${className}`}
    >
      {name}
    </Link>
  ));
}

/** The pages of one subject. */
export function Tabs({ label, ...links }: TabsProps) {
  return (
    <nav aria-label={label} className="flex flex-wrap gap-x-4 border-b border-rule sm:gap-x-6">
      <TabLinks {...links} className="-mb-px border-b-2 border-transparent py-2 aria-[current]:border-mark" />
    </nav>
  );
}

/** A few views of the same data, such as ranges. */
export function Choices({ label, ...links }: TabsProps) {
  return (
    <nav aria-label={label} className="flex w-fit flex-wrap rounded-lg bg-wash p-0.5">
      <TabLinks {...links} className="rounded-md px-3 py-1.5 aria-[current]:bg-sheet aria-[current]:shadow-xs" />
    </nav>
  );
}
