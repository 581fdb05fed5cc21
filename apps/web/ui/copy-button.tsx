"use client";

import { useState } from "react";

const CONFIRMATION_MS = 1500;

/** Browsers offer the clipboard API to HTTPS and localhost only, and a self-hosted explorer is often neither. */
async function copy(text: string): Promise<void> {
  if (window.isSecureContext) return navigator.clipboard.writeText(text);
  const fill = (event: ClipboardEvent) => {
    event.clipboardData?.setData("text/plain", text);
    event.preventDefault();
  };
  document.addEventListener("copy", fill, { once: true });
  if (!document.execCommand("copy")) throw new Error("the browser refused to copy");
}

export function CopyButton({ text, what }: { text: string; what: string }) {
  const [outcome, setOutcome] = useState<"Copied" | "Could not copy" | null>(null);
  const onClick = async () => {
    setOutcome(
      await copy(text).then(
        () => "Copied" as const,
        () => "Could not copy" as const,
      ),
    );
    setTimeout(() => setOutcome(null), CONFIRMATION_MS);
  };
  return (
    <span className="relative -my-1 inline-flex shrink-0 align-middle">
      <button type="button" onClick={onClick} aria-label={`Copy ${what}`} className="p-1.5 text-muted hover:text-ink">
        <svg viewBox="0 0 14 14" className="size-3 fill-none stroke-current stroke-[1.4]" aria-hidden="true">
          <path d={outcome === "Copied" ? "M1.5 7.5l4 4 7-9" : "M4.5 4.5h8v8h-8zM9.5 4.5v-3h-8v8h3"} />
        </svg>
      </button>
      <span role="status" className={outcome === "Could not copy" ? "self-center text-xs text-loss" : "sr-only"}>
        {outcome}
      </span>
    </span>
  );
}
