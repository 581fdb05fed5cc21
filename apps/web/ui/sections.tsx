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
          <h1 className="text-2xl font-semibold tracking-tight sm:text-3xl">{title}</h1>
          {children}
        </div>
        {note && <div className="mt-1.5 text-muted">{note}</div>}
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

export function Stats({ children }: { children: ReactNode }) {
  return <dl className="sheet grid grid-cols-2 gap-px overflow-hidden bg-rule lg:grid-cols-4">{children}</dl>;
}

export function Stat({ label, detail, children }: { label: string; detail?: ReactNode; children: ReactNode }) {
  return (
    <div className="min-w-0 bg-sheet p-3 sm:p-4">
      <dt className="caption">{label}</dt>
      <dd className="mt-1 text-base font-medium tracking-tight wrap-anywhere *:whitespace-normal sm:text-2xl">
        {children}
      </dd>
      {detail && <dd className="mt-1 text-xs text-muted">{detail}</dd>}
    </div>
  );
}

export function Fields({ children }: { children: ReactNode }) {
  return <dl className="sheet divide-y divide-rule">{children}</dl>;
}

export function Field({ label, children }: { label: string; children: ReactNode }) {
  return (
    <div className="grid gap-x-4 gap-y-0.5 px-4 py-2.5 sm:grid-cols-[11rem_1fr]">
      <dt className="text-muted">{label}</dt>
      <dd className="min-w-0">{children}</dd>
    </div>
  );
}
