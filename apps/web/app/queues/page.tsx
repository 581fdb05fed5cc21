import { queuesPage } from "../../ui/history/queues-page.tsx";
import type { RouteProps } from "../../ui/index-page.tsx";

export const metadata = { title: "Queues" };

export default function QueuesPage(route: RouteProps) {
  return queuesPage(route);
}
