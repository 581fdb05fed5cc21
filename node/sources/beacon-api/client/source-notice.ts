import { setNotice } from "../../../../core/notices.ts";

/** Sets the notice that says why no node delivers blocks. `causes` are public clauses, in the order of --beacon-api. */
export function setSourceNotice(causes: readonly string[]): void {
  const byNode = causes.map((cause, position) =>
    causes.length === 1 ? `the beacon node ${cause}` : `beacon node ${position + 1} ${cause}`,
  );
  setNotice("source", `The index is not keeping up with the network: ${byNode.join("; ")}.`);
}
