import { beaconRoutes } from "../beacon/routes.ts";
import { eventsRoute } from "../events/stream.ts";
import { watchRoutes } from "../watch/routes.ts";
import type { Route } from "./route.ts";

/** Every route that is not made from a procedure. */
export const plainRoutes: Route[] = [
  // By prefix: /api, /eth, /v1.
  eventsRoute,
  ...beaconRoutes,
  ...watchRoutes,
];
