import { TRPCError } from "@trpc/server";
import { z } from "zod";
import { readAdminTargets, TRIAL } from "../../../../../core/monitor/alerts/stored.ts";
import { MAX_TARGETS, targetName, targetOutline, targetSchema } from "../../../../../core/monitor/alerts/targets.ts";
import { setWatchedList } from "../../../../../core/monitor/watched.ts";
import { database } from "../../db/database.ts";
import { badRequest, doesNotExist, requireView } from "../../http/errors.ts";
import { hasAdminToken, isAdmin } from "../../http/request-context.ts";
import { integer, time } from "../common/outputs.ts";
import { pageInput, pageOf, readPage } from "../common/paging.ts";
import { adminProcedure, baseProcedure, rest, router } from "../trpc.ts";
import { dashboardInput, findList, watchedId } from "./lists.ts";

const COST = { cost: 20 };
/** A monitor counts as running if it was heard from this recently. It checks twice a second, but a backlog can delay it. */
const RUNNING_WITHIN_MS = 60_000;

/** Alerts reveal which validators are the operator's, so a server that has an admin token requires it here. */
const operatorProcedure = baseProcedure.use(({ ctx, next }) => {
  const admin = ctx.admin === true || isAdmin();
  if (admin || !hasAdminToken()) return next({ ctx: { admin } });
  throw new TRPCError({ code: "UNAUTHORIZED", message: "This needs the admin token, as Authorization: Bearer TOKEN" });
});

const alert = z.object({
  id: integer,
  kind: z.string(),
  corrects: integer.nullable().describe("The id of the alert that this one takes back."),
  created_at: time,
  title: z.string(),
  text: z.string(),
  deliveries: z.array(
    z.object({
      target: z.string().nullable().describe("Its name, for the admin alone."),
      state: z.enum(["pending", "sent", "failed"]),
      attempts: integer,
      last_error: z.string().nullable(),
    }),
  ),
});
export type Alert = z.infer<typeof alert>;

const listedTarget = targetOutline.extend({ source: z.enum(["file", "admin"]) });
export type ListedTarget = z.infer<typeof listedTarget>;

async function readTargets(): Promise<ListedTarget[]> {
  const state = await database().monitorState.findFirst();
  const ofFile = z.array(targetOutline).parse(state?.fileTargets ?? []);
  const ofAdmin = (await readAdminTargets(database())).map(({ name, type, kinds }) => ({ name, type, kinds }));
  return [
    ...ofFile.map((target) => ({ ...target, source: "file" as const })),
    ...ofAdmin.map((target) => ({ ...target, source: "admin" as const })),
  ];
}

const done = z.object({});

export const alertsRouter = router({
  history: operatorProcedure
    .meta({
      ...rest("/v1/alerts", "The alerts of the last 90 days, newest first. Needs the admin token if there is one"),
      ...COST,
    })
    .input(pageInput())
    .output(pageOf(alert))
    .query(async ({ ctx, input: { cursor, limit } }) => {
      const fetch = (take: number) =>
        database().alert.findMany({
          where: { id: { lte: cursor } },
          orderBy: { id: "desc" },
          omit: { events: true },
          include: { deliveries: { orderBy: { id: "asc" } } },
          take,
        });
      const { rows, next_cursor } = await readPage(limit, ({ id }) => id, fetch);
      const data = rows.map(({ id, kind, correctsId, createdAt, title, text, deliveries }) => ({
        id,
        kind,
        corrects: correctsId,
        created_at: createdAt.toISOString(),
        title,
        text,
        deliveries: deliveries.map(({ target, state, attempts, lastError }) => ({
          target: ctx.admin ? target : null,
          state,
          attempts,
          last_error: lastError,
        })),
      }));
      return { data, next_cursor };
    }),

  monitor: operatorProcedure
    .meta({
      ...rest(
        "/v1/alerts/monitor",
        "Whether a monitor runs, and what it watches. Needs the admin token if there is one",
      ),
      ...COST,
    })
    .input(z.void())
    .output(
      z.object({
        state: z.enum(["not_running", "catching_up", "live"]),
        dashboard_id: z.string().describe("Of the watched validators."),
        lists: z.array(z.enum(["file", "admin"])),
      }),
    )
    .query(async () => {
      const state = await database().monitorState.findFirst();
      const lists = await database().watchedList.findMany({ select: { source: true }, orderBy: { source: "asc" } });
      const isRunning = state && Date.now() - state.checkedAt.getTime() < RUNNING_WITHIN_MS;
      return {
        state: !isRunning ? "not_running" : state.root && state.slot >= state.headSlot ? "live" : "catching_up",
        dashboard_id: watchedId(),
        lists: lists.map(({ source }) => source),
      };
    }),

  watch: adminProcedure
    .meta({
      ...rest("/v1/alerts/watched", "Watch a dashboard's validators beside the file's; null stops that", "PUT"),
      ...COST,
    })
    .input(z.object({ dashboard_id: dashboardInput.shape.dashboard_id.nullable() }))
    .output(done)
    .mutation(async ({ ctx, input: { dashboard_id: id } }) => {
      if (id === watchedId()) throw badRequest("That dashboard is the watched validators themselves");
      const list = id === null ? null : await ctx.read((view) => findList(requireView(view), id));
      await setWatchedList(database(), "admin", list);
      return {};
    }),

  targets: adminProcedure
    .meta({ ...rest("/v1/alerts/targets", "The targets of alerts, without their addresses and secrets"), ...COST })
    .input(z.void())
    .output(z.object({ data: z.array(listedTarget) }))
    .query(async () => ({ data: await readTargets() })),

  setTarget: adminProcedure
    .meta({ ...rest("/v1/alerts/targets", "Add a target, or replace the one of its name", "POST"), ...COST })
    .input(z.object({ target: targetSchema }))
    .output(done)
    .mutation(async ({ input: { target } }) => {
      const { name } = target;
      const others = (await readTargets()).filter((other) => other.name !== name || other.source === "file");
      if (others.some((other) => other.name === name)) throw badRequest("A target of --alerts-file has this name");
      if (others.length >= MAX_TARGETS) throw badRequest(`There are ${MAX_TARGETS} targets already`);
      const settings = { settings: target };
      await database().alertTarget.upsert({ where: { name }, create: { name, ...settings }, update: settings });
      return {};
    }),

  removeTarget: adminProcedure
    .meta({ ...rest("/v1/alerts/targets/{name}", "Remove a target that the admin added", "DELETE"), ...COST })
    .input(z.object({ name: targetName }))
    .output(done)
    .mutation(async ({ input: { name } }) => {
      const { count } = await database().alertTarget.deleteMany({ where: { name } });
      if (count === 0) throw doesNotExist("The admin has added no target of this name");
      return {};
    }),

  trial: adminProcedure
    .meta({ ...rest("/v1/alerts/test", "Queue a trial alert for every target", "POST"), ...COST })
    .input(z.void())
    .output(z.object({ id: integer }))
    .mutation(() => database().alert.create({ data: TRIAL, select: { id: true } })),
});
