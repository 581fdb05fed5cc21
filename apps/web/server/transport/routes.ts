import { eventsRoute } from "../api/events/stream.ts";
import { dashboardRoutes } from "../api/monitor/routes.ts";
import { beaconRoutes } from "../compat/beacon-api/routes.ts";
import { watchRoutes } from "../compat/beacon-watch/routes.ts";
import type { Route } from "../http/route.ts";

/** Every route that is not made from a tRPC procedure. */
export const plainRoutes: Route[] = [eventsRoute, ...dashboardRoutes, ...beaconRoutes, ...watchRoutes];
