import { setNotice } from "../../../../core/notices.ts";

/** Why nothing new comes from each node, in the order of --beacon-api. Each is fit for anyone to read, and goes after "it". */
export function setSourceNotice(causes: readonly string[]): void {
  const byNode = causes.map((cause, position) =>
    causes.length === 1 ? `the beacon node ${cause}` : `beacon node ${position + 1} ${cause}`,
  );
  setNotice("source", `The index is not keeping up with the network: ${byNode.join("; ")}.`);
}
