import { connection } from "next/server";
import { cache } from "react";
import { appRouter } from "../server/api/router.ts";
import { createContext } from "../server/api/trpc.ts";
import { readSnapshot } from "../server/db/database.ts";
import { requireView } from "../server/http/errors.ts";

export type Api = ReturnType<typeof appRouter.createCaller>;

/** Calls procedures in process and on one snapshot, so that the parts of a page agree with each other. */
export function withSnapshot<T>(use: (api: Api) => Promise<T>): Promise<T> {
  return readSnapshot((view) => {
    const indexed = requireView(view);
    return use(appRouter.createCaller({ read: (answer) => answer(indexed) }));
  });
}

/** For the frame around a page, read once a request. Null if the database fails; the page itself says so. */
export const frameStatus = cache(async () => {
  await connection();
  return appRouter
    .createCaller(createContext())
    .status()
    .catch(() => null);
});
