import { beaconRoutes } from "../beacon/routes.ts";
import { eventsRoute } from "../events/stream.ts";
import { dashboardRoutes } from "../monitor/routes.ts";
import { watchRoutes } from "../watch/routes.ts";
import type { Route } from "./route.ts";

/** Every route that is not made from a procedure. */
export const plainRoutes: Route[] = [
  // By prefix: /api, /eth, /v1.
  eventsRoute,
  ...dashboardRoutes,
  ...beaconRoutes,
  ...watchRoutes,
];
