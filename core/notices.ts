import { EventEmitter } from "node:events";

/** What can hold the index up, or soon will. Readers see them in this order, which puts causes before their effects. */
export const NOTICE_TOPICS = [
  "process",
  "disk",
  "database",
  "queue",
  "fork",
  "next_fork",
  "engine",
  "stuck",
  "source",
  "peers",
  "ledger",
  "backfill",
] as const;

export type NoticeTopic = (typeof NOTICE_TOPICS)[number];
export type Notices = Partial<Record<NoticeTopic, string>>;

const notices: Notices = {};

/** Emits `change`. Like its metrics, a process's notices reach the web app through Postgres. */
export const noticeEvents = new EventEmitter<{ change: [] }>();

/**
 * Shows a message on every page, in the status and in the metrics, or with null takes it away. It never waits or fails.
 * Anyone may read it, so it names the cause in whole sentences, and has no credential, host or path. Those go to the log.
 */
export function setNotice(topic: NoticeTopic, message: string | null): void {
  if ((notices[topic] ?? null) === message) return;
  if (message === null) delete notices[topic];
  else notices[topic] = message;
  noticeEvents.emit("change");
}

export function clearNotices(): void {
  for (const topic of NOTICE_TOPICS) setNotice(topic, null);
}

/** This process's own. */
export function currentNotices(): Notices {
  return { ...notices };
}
