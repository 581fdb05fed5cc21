import { connection } from "next/server";
import { cache } from "react";
import { pageContext } from "../shared/page-context.ts";

/** For the frame around a page, read once a request. Null if the database fails; the page itself says so. */
export const frameStatus = cache(async () => {
  await connection();
  return pageContext()
    .api()
    .status()
    .catch(() => null);
});
