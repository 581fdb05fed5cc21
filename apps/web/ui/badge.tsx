import type { ReactNode } from "react";

const TONES = {
  good: "bg-gain/10 text-gain",
  bad: "bg-loss/10 text-loss",
  caution: "bg-caution/10 text-caution",
  info: "bg-link/10 text-link",
  plain: "bg-wash text-muted",
};
export type Tone = keyof typeof TONES;

export function Badge({ tone, children }: { tone: Tone; children: ReactNode }) {
  return (
    <span className={`rounded-full px-2 py-0.5 text-xs font-medium whitespace-nowrap ${TONES[tone]}`}>{children}</span>
  );
}
