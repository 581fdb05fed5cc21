import { formatDuration } from "../../format/durations.ts";
import { formatInteger } from "../../format/numbers.ts";
import type { QueueName, QueueSummary } from "../../server/api/queues/summary.ts";
import { RoughCoins } from "../amounts.tsx";
import { Link } from "../links.tsx";
import { Card } from "../sections.tsx";
import { Absent } from "../values.tsx";

const NAMES: Record<QueueName, string> = {
  deposits: "Deposits",
  activations: "Activations",
  exits: "Exits",
  withdrawals: "Partial withdrawals",
  consolidations: "Consolidations",
};

export function QueuesCard({ queues }: { queues: QueueSummary }) {
  const rows = (Object.keys(NAMES) as QueueName[]).flatMap((name) => (queues[name] ? { name, ...queues[name] } : []));
  return (
    <Card title="Queues" actions={<Link href="/queues">All queues</Link>}>
      <table className="w-full text-right">
        <thead>
          <tr className="caption *:pb-2 *:font-medium">
            <th scope="col" className="text-left">
              Queue
            </th>
            <th scope="col">Waiting</th>
            <th scope="col">Amount</th>
            <th scope="col">Est. wait</th>
          </tr>
        </thead>
        <tbody>
          {rows.map(({ name, length, amount, wait_seconds }) => (
            <tr key={name} className="border-t border-rule *:py-2">
              <th scope="row" className="text-left font-normal">
                <Link href={`/queues/${name}`}>{NAMES[name]}</Link>
              </th>
              <td>{formatInteger(length)}</td>
              <td>{length > 0 ? <RoughCoins gwei={amount} /> : <Absent />}</td>
              <td>{length > 0 ? formatDuration(wait_seconds) : <Absent />}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  );
}
