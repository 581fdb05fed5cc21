import type { ReactNode } from "react";

interface HeadingProps {
  title: string;
  /** A line under the title. */
  note?: ReactNode;
  /** Links or controls, set opposite the title. */
  actions?: ReactNode;
  children?: ReactNode;
}

/** Its children are badges, set beside the title. */
export function PageHeading({ title, note, actions, children }: HeadingProps) {
  return (
    <div className="flex flex-wrap items-end justify-between gap-x-6 gap-y-3">
      <div className="min-w-0">
        <div className="flex flex-wrap items-center gap-x-3 gap-y-1">
          <h1 className="text-2xl font-semibold tracking-tight wrap-anywhere">{title}</h1>
          {children}
        </div>
        {note && <div className="mt-1 text-muted">{note}</div>}
      </div>
      {actions}
    </div>
  );
}

export function Section({ title, note, actions, children }: HeadingProps) {
  return (
    <section className="min-w-0 space-y-3">
      <div className="flex flex-wrap items-end justify-between gap-x-6 gap-y-2">
        <div>
          <h2 className="text-base font-semibold">{title}</h2>
          {note && <p className="mt-0.5 text-muted">{note}</p>}
        </div>
        {actions}
      </div>
      {children}
    </section>
  );
}

/** A row of headline figures. Four or six fill it evenly at every width. */
export function Stats({ children }: { children: ReactNode }) {
  return (
    <dl className="sheet grid grid-cols-2 overflow-hidden md:has-[>:nth-child(3):last-child]:grid-cols-3 md:has-[>:nth-child(4):last-child]:grid-cols-4 md:has-[>:nth-child(5)]:grid-cols-3 md:has-[>:nth-child(8)]:grid-cols-4">
      {children}
    </dl>
  );
}

export function Stat({ label, detail, children }: { label: string; detail?: ReactNode; children: ReactNode }) {
  return (
    <div className="min-w-0 p-3 shadow-[1px_0_var(--color-rule),0_1px_var(--color-rule)] sm:px-5 sm:py-4">
      <dt className="caption">{label}</dt>
      <dd className="mt-1 text-base font-semibold tracking-tight wrap-anywhere *:whitespace-normal xl:text-[1.375rem]">
        {children}
      </dd>
      {detail && <dd className="mt-1 text-xs text-muted">{detail}</dd>}
    </div>
  );
}

/** A titled box, for what is neither a table nor a chart. */
export function Card({ title, note, actions, children }: HeadingProps) {
  return (
    <section className="sheet min-w-0 space-y-3 p-4 sm:px-5">
      <div className="flex flex-wrap items-baseline justify-between gap-x-4 gap-y-1">
        <div>
          <h2 className="font-semibold">{title}</h2>
          {note && <p className="mt-0.5 text-xs text-muted">{note}</p>}
        </div>
        {actions}
      </div>
      {children}
    </section>
  );
}

/** Side by side on a wide screen, and stacked on a narrow one. */
export function Columns({ children }: { children: ReactNode }) {
  return <div className="grid grid-cols-1 gap-5 xl:grid-cols-2">{children}</div>;
}

export function Fields({ children }: { children: ReactNode }) {
  return <dl className="sheet divide-y divide-rule">{children}</dl>;
}

export function Field({ label, children }: { label: string; children: ReactNode }) {
  return (
    <div className="grid gap-x-4 gap-y-0.5 px-4 py-2.5 sm:grid-cols-[9.5rem_1fr] sm:px-5">
      <dt className="text-muted">{label}</dt>
      <dd className="min-w-0">{children}</dd>
    </div>
  );
}
