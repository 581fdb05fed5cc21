import { Link } from "./links.tsx";

/** A step without an address is shown, but leads nowhere. */
export function Pager({ label, steps }: { label: string; steps: Record<string, string | false> }) {
  return (
    <nav aria-label={label} className="flex gap-2">
      {Object.entries(steps).map(([name, href]) =>
        href ? (
          <Link key={name} href={href} className="control hover:border-muted">
            {name}
          </Link>
        ) : (
          <button key={name} type="button" disabled className="control cursor-default bg-transparent text-muted">
            {name}
          </button>
        ),
      )}
    </nav>
  );
}

export const PAGE_SIZE = 25;

interface CursorPagerProps {
  path: string;
  cursor: string | undefined;
  next: string | null;
  /** Where keys are consecutive and run down from this one, the page before can be worked out. */
  newestKey?: number;
}

/** For a list that runs from new to old. */
export function CursorPager({ path, cursor, next, newestKey }: CursorPagerProps) {
  const newer = Number(cursor) + PAGE_SIZE;
  const steps = {
    Newest: cursor !== undefined && path,
    ...(newestKey !== undefined && {
      Newer: cursor !== undefined && (newer < newestKey ? `${path}?cursor=${newer}` : path),
    }),
    Older: next !== null && `${path}?cursor=${next}`,
  };
  return <Pager label="Pages" steps={steps} />;
}

interface TabsProps {
  label: string;
  tabs: Record<string, string>;
  current: string | undefined;
  className?: string;
}

export function Tabs({ label, tabs, current, className = "" }: TabsProps) {
  return (
    <nav aria-label={label} className={`flex flex-wrap gap-x-4 sm:gap-x-6 ${className}`}>
      {Object.entries(tabs).map(([name, href]) => (
        <Link
          key={name}
          href={href}
          aria-current={name === current ? "page" : undefined}
          className="-mb-px border-b-2 border-transparent py-2 font-medium text-muted hover:text-ink aria-[current]:border-mark aria-[current]:text-ink"
        >
          {name}
        </Link>
      ))}
    </nav>
  );
}
