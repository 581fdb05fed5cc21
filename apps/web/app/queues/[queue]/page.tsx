import { notFound } from "next/navigation";
import { QUEUES } from "../../../shared/ids.ts";
import { queuesPage } from "../../../ui/history/queues-page.tsx";
import type { RouteProps } from "../../../ui/index-page.tsx";

export const metadata = { title: "Queues" };

export default async function QueuePage(route: RouteProps<"queue">) {
  const { queue } = await route.params;
  return queuesPage(route, QUEUES.find((name) => name === queue) ?? notFound());
}
