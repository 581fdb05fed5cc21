import { serveBeaconApi } from "../../../server/beacon/routes.ts";

export { serveBeaconApi as GET, serveBeaconApi as POST };
