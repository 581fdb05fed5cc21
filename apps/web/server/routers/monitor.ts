import { router } from "../trpc.ts";

export const monitorRouter = router({});
