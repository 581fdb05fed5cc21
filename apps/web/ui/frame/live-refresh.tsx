"use client";

import { useRouter } from "next/navigation";
import { useEffect, useState, useTransition } from "react";
import type { IndexEvents } from "../../server/api/events/topics.ts";

/** While the index catches up, heads come far faster than anyone reads. */
const MIN_INTERVAL_MS = 1500;
/** A browser reconnects by itself after a broken stream, but not after a refusal. */
const RETRY_MS = 15_000;

/** The latest head that the server has announced. A hidden tab closes its stream, as streams per client are limited. */
function useAnnouncedHead(): { root: string | null; connected: boolean } {
  const [root, setRoot] = useState<string | null>(null);
  const [connected, setConnected] = useState(false);
  useEffect(() => {
    let stream: EventSource | undefined;
    let retry: ReturnType<typeof setTimeout> | undefined;
    const disconnect = () => {
      clearTimeout(retry);
      stream?.close();
      setConnected(false);
    };
    const connect = () => {
      disconnect();
      if (document.hidden) return;
      stream = new EventSource("/api/events?topics=head");
      stream.addEventListener("open", () => setConnected(true));
      stream.addEventListener("head", ({ data }) => setRoot((JSON.parse(data) as IndexEvents["head"]).root));
      stream.addEventListener("error", () => {
        setConnected(false);
        if (stream?.readyState === EventSource.CLOSED) retry = setTimeout(connect, RETRY_MS);
      });
    };
    connect();
    document.addEventListener("visibilitychange", connect);
    return () => {
      document.removeEventListener("visibilitychange", connect);
      disconnect();
    };
  }, []);
  return { root, connected };
}

/** Renders the page again when the indexed head moves on from `headRoot`. `indicator` shows a "Live" badge. */
export function LiveRefresh({ headRoot, indicator = false }: { headRoot: string | null; indicator?: boolean }) {
  const router = useRouter();
  const { root, connected } = useAnnouncedHead();
  const [refreshing, startRefresh] = useTransition();
  const [last, setLast] = useState({ root: headRoot, time: 0 });
  const due = root !== null && root !== headRoot && root !== last.root && !refreshing ? root : null;
  useEffect(() => {
    if (due === null) return;
    const refresh = () => {
      setLast({ root: due, time: Date.now() });
      startRefresh(() => router.refresh());
    };
    // `setTimeout` truncates its delay to 32 bits, so a very negative delay could wrap round to days.
    const timer = setTimeout(refresh, Math.max(0, last.time + MIN_INTERVAL_MS - Date.now()));
    return () => clearTimeout(timer);
  }, [due, last.time, router]);

  if (!indicator) return null;
  return (
    <span className="inline-flex items-center gap-2 text-xs font-medium text-muted noscript:hidden">
      <span className={`size-2 rounded-full ${connected ? "bg-mark ring-3 ring-mark/25" : "bg-grey"}`} />
      {connected ? "Live" : "Connecting"}
    </span>
  );
}
