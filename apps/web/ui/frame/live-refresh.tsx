"use client";

import { useRouter } from "next/navigation";
import { useEffect } from "react";
import type { Status } from "../../server/routers/status.ts";

const POLL_INTERVAL_MS = 2000;

async function fetchHeadRoot(signal: AbortSignal): Promise<string | null> {
  const response = await fetch("/api/status", { signal });
  if (!response.ok) throw new Error(`the status route answered ${response.status}`);
  return ((await response.json()) as Status).head_root;
}

/** Renders the page again when the indexed head moves on from `headRoot`. A chain at rest costs only the poll. */
export function LiveRefresh({ headRoot }: { headRoot: string | null }) {
  const router = useRouter();
  useEffect(() => {
    const unmounted = new AbortController();
    const poll = async () => {
      // While the server is away the page stays as it is, and the next poll tries again.
      const latest = document.hidden ? headRoot : await fetchHeadRoot(unmounted.signal).catch(() => headRoot);
      if (unmounted.signal.aborted) return;
      if (latest !== headRoot) router.refresh();
      timer = setTimeout(poll, POLL_INTERVAL_MS);
    };
    let timer = setTimeout(poll, POLL_INTERVAL_MS);
    return () => {
      unmounted.abort();
      clearTimeout(timer);
    };
  }, [headRoot, router]);
  return null;
}
