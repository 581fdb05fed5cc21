import { hostname } from "node:os";
import { Gauge, Histogram, Registry } from "prom-client";

/** This process's own metrics. They reach /metrics through Postgres, as the web app may run on another machine. */
export const registry = new Registry();

/** Tells processes apart in labels. The roles' entry point gives a role's name as its argument. */
export const PROCESS_NAME = `${process.argv[2]}@${hostname()}:${process.pid}`;

const stageSeconds = new Histogram({
  name: "slotwatch_stage_duration_seconds",
  help: "Time taken by a stage of the pipeline",
  labelNames: ["stage", "process"],
  buckets: [0.005, 0.025, 0.1, 0.25, 0.5, 1, 2.5, 5, 15, 60],
  registers: [registry],
});

/** Call the result when the stage ends. */
export function startStage(stage: string): () => void {
  return stageSeconds.startTimer({ stage, process: PROCESS_NAME });
}

export function timeStage<T>(stage: string, run: () => Promise<T>): Promise<T> {
  const end = startStage(stage);
  return run().finally(end);
}

/** A figure that several processes may report, and of which the largest is shown. */
export function setGauge(name: string, help: string, value: number): void {
  const gauge = registry.getSingleMetric(name) ?? new Gauge({ name, help, aggregator: "max", registers: [registry] });
  (gauge as Gauge).set(value);
}
