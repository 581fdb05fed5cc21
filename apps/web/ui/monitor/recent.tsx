"use client";

import { useEffect, useState } from "react";
import { CopyButton } from "../copy-button.tsx";
import { Link } from "../links.tsx";
import { Card } from "../sections.tsx";

const STORAGE_KEY = "slotwatch-dashboards";
const MAX_REMEMBERED = 6;

interface Remembered {
  id: string;
  name: string;
}

/** A browser may refuse storage, and then nothing is remembered. */
function recall(update?: (before: Remembered[]) => Remembered[]): Remembered[] {
  try {
    const before: Remembered[] = JSON.parse(localStorage.getItem(STORAGE_KEY) ?? "[]");
    if (update) localStorage.setItem(STORAGE_KEY, JSON.stringify(update(before)));
    return before;
  } catch {
    return [];
  }
}

/** Offers the dashboard's link, and notes it in this browser, as there is no account to find it under. */
export function ShareDashboard({ id, name }: Remembered) {
  const [origin, setOrigin] = useState("");
  useEffect(() => {
    setOrigin(location.origin);
    recall((before) => [{ id, name }, ...before.filter((other) => other.id !== id)].slice(0, MAX_REMEMBERED));
  }, [id, name]);
  return (
    <span className="inline-flex items-center text-muted">
      Link <CopyButton text={`${origin}/dashboard/${id}`} what="the dashboard's link" />
    </span>
  );
}

export function RecentDashboards() {
  const [dashboards, setDashboards] = useState<Remembered[]>([]);
  useEffect(() => setDashboards(recall()), []);
  if (dashboards.length === 0) return null;
  return (
    <Card title="Opened in this browser">
      <ul className="space-y-1.5">
        {dashboards.map(({ id, name }) => (
          <li key={id} className="truncate">
            <Link href={`/dashboard/${id}`}>{name}</Link>
          </li>
        ))}
      </ul>
    </Card>
  );
}
