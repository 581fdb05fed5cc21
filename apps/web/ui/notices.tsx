import { CircleAlert, Info, type LucideIcon, TriangleAlert } from "lucide-react";
import type { ReactNode } from "react";

const NOTICE_TONES = {
  plain: { Icon: Info, box: "border-rule bg-sheet", icon: "text-muted" },
  caution: { Icon: TriangleAlert, box: "border-caution/25 bg-amber/10", icon: "text-caution" },
  bad: { Icon: CircleAlert, box: "border-loss/25 bg-red/8", icon: "text-loss" },
};

export function Notice({ tone = "plain", children }: { tone?: keyof typeof NOTICE_TONES; children: ReactNode }) {
  const { Icon, box, icon } = NOTICE_TONES[tone];
  return (
    <p className={`relative rounded-xl border py-3 pr-4 pl-11 wrap-anywhere ${box}`}>
      <Icon className={`absolute top-3.5 left-4 size-4 ${icon}`} />
      {children}
    </p>
  );
}

export function Empty({ children }: { children: ReactNode }) {
  return (
    <p className="rounded-xl border border-dashed border-grey/60 px-4 py-10 text-center wrap-anywhere text-muted">
      {children}
    </p>
  );
}

/** Takes the place of a whole page. */
export function PageMessage({
  title,
  icon: Icon,
  children,
}: {
  title: string;
  icon?: LucideIcon;
  children: ReactNode;
}) {
  return (
    <div className="mx-auto max-w-lg space-y-3 py-16 text-center wrap-anywhere text-muted sm:py-24">
      {Icon && <Icon className="mx-auto mb-5 size-14 rounded-2xl bg-wash p-3.5" />}
      <h1 className="text-2xl font-semibold tracking-tight text-ink">{title}</h1>
      {children}
    </div>
  );
}
