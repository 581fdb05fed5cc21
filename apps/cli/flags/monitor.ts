import { InvalidArgumentError, type Option } from "commander";
import { flag, wholeNumber } from "./flag.ts";

export interface MonitorFlags {
  validatorMonitorFile?: string;
  validatorMonitorIndividualTrackingThreshold: number;
  alertsFile?: string;
  disableMonitor?: boolean;
  adminToken?: string;
}

export interface ExportFlags {
  validators: string;
  format: "csv" | "json";
  timeZone: string;
  from?: string;
  to?: string;
}

export interface TrialFlags extends Pick<MonitorFlags, "alertsFile"> {
  target?: string;
}

function alertsFileFlag(): Option {
  return flag("--alerts-file <file>", "YAML with the targets and thresholds of alerts; read again when it changes");
}

export function monitorFlags(): Option[] {
  return [
    flag("--validator-monitor-file <file>", "the validators to watch; read again when it changes"),
    flag("--validator-monitor-individual-tracking-threshold <count>", "above this many, /metrics has totals only")
      .argParser(wholeNumber(0, 1000))
      .default(64),
    alertsFileFlag(),
    flag("--disable-monitor", "run no monitor here, even if the config file names its files"),
  ];
}

export function dashboardFlags(): Option[] {
  return [
    flag("--dashboard-storage-mb <size>", "room for visitors' lists that are too long for a link; 0 stores none")
      .argParser(wholeNumber(0, 100_000))
      .default(256),
  ];
}

function date(text: string): string {
  if (/^\d{4}-\d\d-\d\d$/.test(text) && new Date(text).toJSON()?.startsWith(text)) return text;
  throw new InvalidArgumentError("It must be a date as YYYY-MM-DD.");
}

export function exportFlags(): Option[] {
  return [
    flag("--validators <file>", "a list of validators, or - for standard input").makeOptionMandatory(),
    flag("--format <format>", "what to write").choices(["csv", "json"]).default("csv"),
    flag("--time-zone <zone>", "where the days begin, such as Europe/Berlin").default("UTC"),
    flag("--from <date>", "the first day, as YYYY-MM-DD (default: the first that is indexed)").argParser(date),
    flag("--to <date>", "the last day (default: the head's, unfinished)").argParser(date),
  ];
}

export function trialFlags(): Option[] {
  return [alertsFileFlag(), flag("--target <name>", "only this target")];
}
