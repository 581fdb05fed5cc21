import { Counter, Gauge, Histogram } from "prom-client";
import { registry } from "../../../core/metrics.ts";

function counter<Label extends string>(name: string, help: string, labelNames: Label[]): Counter<Label> {
  return new Counter({ name: `slotwatch_p2p_${name}_total`, help, labelNames, registers: [registry] });
}

function seconds<Label extends string>(name: string, help: string, labelNames: Label[]): Histogram<Label> {
  const buckets = [0.01, 0.1, 0.5, 1, 2, 4, 8, 12];
  return new Histogram({ name: `slotwatch_p2p_${name}_seconds`, help, labelNames, buckets, registers: [registry] });
}

export const metrics = {
  peers: new Gauge({
    name: "slotwatch_p2p_peers",
    help: "Connected peers",
    labelNames: ["direction"],
    registers: [registry],
  }),
  penalties: counter("penalties", "Penalties given to peers", ["penalty"]),
  requests: counter("requests", "Requests to peers, by how they ended", ["method", "result"]),
  responses: counter("responses", "Requests from peers, by how they ended", ["method", "result"]),
  requestWait: seconds("request_wait", "How long a request was held back by our own limits", ["method"]),
  responseWait: seconds("response_wait", "How long a response was delayed by the peer's quota", ["method"]),
  gossip: counter("gossip_messages", "Gossip messages, by verdict", ["topic", "verdict"]),
  lookups: counter("lookups", "Lookups of blocks and payloads, by how they ended", ["part", "result"]),
  blockDelay: seconds("block_delay", "From the start of a slot until its block came by gossip", []),
};
