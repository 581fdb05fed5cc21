import type { ReactNode } from "react";

const NOTICE_TONES = { plain: "border-l-muted", caution: "border-l-caution", bad: "border-l-loss" };

export function Notice({ tone = "plain", children }: { tone?: keyof typeof NOTICE_TONES; children: ReactNode }) {
  return <p className={`sheet border-l-4 px-4 py-3 ${NOTICE_TONES[tone]}`}>{children}</p>;
}

export function Empty({ children }: { children: ReactNode }) {
  return <p className="rounded-md border border-dashed border-rule px-4 py-8 text-center text-muted">{children}</p>;
}

/** Takes the place of a whole page. */
export function PageMessage({ title, children }: { title: string; children: ReactNode }) {
  return (
    <div className="mx-auto max-w-lg space-y-3 py-16 text-center text-muted sm:py-24">
      <h1 className="text-2xl font-semibold tracking-tight text-ink">{title}</h1>
      {children}
    </div>
  );
}
