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

/** By who gave them. */
const given = new Map<unknown, { topic: NoticeTopic; message: string }>();
let relayed: Notices = {};

/** Emits `change`. Like its metrics, a process's notices reach the web app through Postgres. */
export const noticeEvents = new EventEmitter<{ change: [] }>();

/**
 * Shows a message on every page, in the status and in the metrics, or with null takes it away. It never waits or fails.
 * Anyone may read it, so it names the cause in whole sentences, and has no credential, host or path. Those go to the log.
 * Tasks that share a topic each pass an `owner`, so that one's recovery does not hide another's trouble.
 */
export function setNotice(topic: NoticeTopic, message: string | null, owner: unknown = topic): void {
  if ((given.get(owner)?.message ?? null) === message) return;
  if (message === null) given.delete(owner);
  else given.set(owner, { topic, message });
  noticeEvents.emit("change");
}

export function clearNotices(): void {
  for (const [owner, { topic }] of given) setNotice(topic, null, owner);
}

/** This process's own. Of several on one topic, the oldest is the likeliest to be the cause. */
export function currentNotices(): Notices {
  return Object.fromEntries([...given.values()].toReversed().map(({ topic, message }) => [topic, message]));
}

/**
 * Those of the whole command, as its supervisor passes them round. They do not depend on the database, which may be
 * the very thing that is wrong.
 */
export function relayedNotices(): Notices {
  return relayed;
}

export function setRelayedNotices(notices: Notices): void {
  relayed = notices;
}
