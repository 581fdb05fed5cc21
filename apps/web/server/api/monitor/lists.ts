import { createHmac } from "node:crypto";
import { deflateRawSync, inflateRawSync } from "node:zlib";
import { TRPCError } from "@trpc/server";
import { z } from "zod";
import { isToken } from "../../../../../core/bearer.ts";
import type { Database } from "../../../../../core/db/client.ts";
import { describeError } from "../../../../../core/errors.ts";
import type { IndexView } from "../../../../../core/index/view.ts";
import {
  DEFAULT_LABEL,
  digestOf,
  formatRange,
  ListError,
  listSchema,
  MAX_VALIDATORS,
  TooManyValidatorsError,
  type ValidatorList,
} from "../../../../../core/monitor/list/list.ts";
import { parseList } from "../../../../../core/monitor/list/parse-list.ts";
import { type Members, resolveList } from "../../../../../core/monitor/list/resolve-list.ts";
import { readWatchedList } from "../../../../../core/monitor/watched.ts";
import { database } from "../../db/database.ts";
import { badRequest, doesNotExist } from "../../http/errors.ts";
import { charge, currentRequest } from "../../http/request-context.ts";

/** A short list is encoded in the dashboard's id itself. Only one that would exceed this length is stored. */
const MAX_ID_LENGTH = 400;
const MAX_INFLATED_BYTES = 65_536;
/** The least that a stored list counts against `--dashboard-storage-mb`, to cover its row and index entry. */
const LEAST_STORED_BYTES = 1024;
const DAY_MS = 86_400_000;
const UNOPENED_DAYS = 90;
const VALIDATORS_PER_UNIT = 250;

export const dashboardInput = z.object({
  dashboard_id: z
    .string()
    .max(MAX_ID_LENGTH)
    .describe("As POST /api/v1/dashboards gives it, or indices, ranges, keys and addresses with commas between."),
});

/** With an admin token, only whoever has been given the link can open the operator's own dashboard. */
export function watchedId(): string {
  const token = currentRequest()?.settings.adminToken;
  return token ? `watched-${createHmac("sha256", token).update("dashboard").digest("hex").slice(0, 32)}` : "watched";
}

function namesOf({ ranges, pubkeys, addresses }: ValidatorList[number]): string[] {
  return [...ranges.map(formatRange), ...pubkeys, ...addresses];
}

/** The inverse of `parseList`. */
export function listAsText(list: ValidatorList): string {
  if (list.every(({ label }) => label === DEFAULT_LABEL)) return list.flatMap(namesOf).join("\n");
  const rows = list.map((group) => `${namesOf(group).join(" ")},"${group.label.replaceAll('"', '""')}"`);
  return ["validators,label", ...rows].join("\n");
}

/** Null if the list is too long for a link. */
function idInLink(list: ValidatorList): string | null {
  const text = listAsText(list);
  if (Buffer.byteLength(text) > MAX_INFLATED_BYTES) return null;
  const isPlain = list.every(({ label }) => label === DEFAULT_LABEL);
  const id = isPlain ? text.replaceAll("\n", ",") : `z${deflateRawSync(text).toString("base64url")}`;
  return id.length <= MAX_ID_LENGTH ? id : null;
}

/** Returns the dashboard's id, and stores the list if the id cannot hold it. */
export async function saveList(list: ValidatorList): Promise<string> {
  const inLink = idInLink(list);
  if (inLink !== null) return inLink;

  const id = `s${digestOf(list)}`;
  const room = (currentRequest()?.settings.dashboardStorageMb ?? 0) * 1_000_000;
  const outcome = await store(database(), id, list, room).catch((error) => {
    if (/permission denied|read-only/.test(describeError(error))) return "off";
    throw error;
  });
  if (outcome === "stored") return id;
  const why = outcome === "off" ? "This explorer stores no lists" : "This explorer has no room for more lists";
  const message = `${why}, and this one is too long for a link. Name validators by range or by withdrawal address.`;
  throw new TRPCError({ code: "FORBIDDEN", message });
}

function store(db: Database, id: string, groups: ValidatorList, room: number) {
  const sizeBytes = Math.max(LEAST_STORED_BYTES, Buffer.byteLength(JSON.stringify(groups)));
  return db.$transaction(async (tx) => {
    if ((await tx.dashboard.count({ where: { id } })) > 0) return "stored";
    if (room === 0) return "off";
    // Writers take turns, so that together they cannot pass the cap.
    await tx.$executeRaw`LOCK TABLE dashboards IN SHARE ROW EXCLUSIVE MODE`;
    const fits = async () =>
      ((await tx.dashboard.aggregate({ _sum: { sizeBytes: true } }))._sum.sizeBytes ?? 0) + sizeBytes <= room;
    if (!(await fits())) {
      await tx.dashboard.deleteMany({ where: { openedAt: { lt: new Date(Date.now() - UNOPENED_DAYS * DAY_MS) } } });
      if (!(await fits())) return "full";
    }
    await tx.dashboard.createMany({ data: { id, groups, sizeBytes }, skipDuplicates: true });
    return "stored";
  });
}

async function lookUpList({ db }: IndexView, id: string): Promise<ValidatorList> {
  const missing = doesNotExist("No dashboard has this id");
  if (isToken(id, watchedId())) return readWatchedList(db);
  if (/^s[0-9a-f]{32}$/.test(id)) {
    const stored = await db.dashboard.findUnique({ where: { id } });
    if (!stored) throw missing;
    if (Date.now() - stored.openedAt.getTime() > DAY_MS) {
      // Outside the snapshot, and no matter if it fails: the database role may be read-only.
      database()
        .dashboard.updateMany({ where: { id }, data: { openedAt: new Date() } })
        .catch(() => {});
    }
    return listSchema.parse(stored.groups);
  }
  if (!/^(z[\w-]+|[\d,a-fx-]+)$/i.test(id)) throw missing;
  try {
    const packed = id.startsWith("z") && Buffer.from(id.slice(1), "base64url");
    return parseList(packed ? inflateRawSync(packed, { maxOutputLength: MAX_INFLATED_BYTES }) : Buffer.from(id)).list;
  } catch (error) {
    throw error instanceof ListError ? error : missing;
  }
}

/** Resolves a list to validators, and charges by their number. A list that is refused as too long pays the maximum. */
export async function openList(view: IndexView, read: () => Promise<ValidatorList>) {
  try {
    const list = await read();
    const members = await resolveList(view.db, list);
    await charge(Math.floor((members.indices.length + members.pending.length) / VALIDATORS_PER_UNIT));
    return { list, members };
  } catch (error) {
    if (error instanceof TooManyValidatorsError) await charge(MAX_VALIDATORS / VALIDATORS_PER_UNIT);
    throw error instanceof ListError ? badRequest(error.message) : error;
  }
}

export async function findList(view: IndexView, id: string): Promise<ValidatorList> {
  return (await openList(view, () => lookUpList(view, id))).list;
}

/** By snapshot, so that a page which calls several procedures resolves its list, and pays for it, only once. */
const lastOpened = new WeakMap<IndexView, { id: string; members: Members }>();

export async function findMembers(view: IndexView, id: string): Promise<Members> {
  const last = lastOpened.get(view);
  if (last?.id === id) return last.members;
  const { members } = await openList(view, () => lookUpList(view, id));
  lastOpened.set(view, { id, members });
  return members;
}
