"use client";

import { type SubmitEvent, useEffect, useState } from "react";
import { withQuery } from "../../format/urls.ts";
import { SelectFilter, TextFilter } from "../filters.tsx";
import { Notice } from "../notices.tsx";

/** Without scripts this is a plain form. With them, the request is checked first, so an error shows in the form. */
export function ReportForm({ id, group }: { id: string; group: string | undefined }) {
  const action = `/api/v1/dashboards/${id}/export`;
  const [zones, setZones] = useState<string[]>([]);
  const [refusal, setRefusal] = useState<string | null>(null);
  useEffect(() => setZones([...new Set(["UTC", ...Intl.supportedValuesOf("timeZone")])]), []);
  const onSubmit = async (event: SubmitEvent<HTMLFormElement>) => {
    event.preventDefault();
    const fields = [...new FormData(event.currentTarget)].map(([name, value]) => [name, String(value).trim()]);
    const address = withQuery(action, Object.fromEntries(fields));
    const { message = null } = await fetch(withQuery(address, { check: 1 }))
      .then((response) => response.json())
      .catch(() => ({ message: "The server cannot be reached." }));
    setRefusal(message);
    if (message === null) location.assign(address);
  };
  return (
    <form action={action} onSubmit={onSubmit} className="space-y-3">
      <div className="flex flex-wrap items-end gap-2">
        <input type="hidden" name="group" value={group ?? ""} />
        <TextFilter name="from_date" label="First day" type="date" value="" />
        <TextFilter name="to_date" label="Last day" type="date" value="" />
        <TextFilter name="time_zone" label="Time zone" value="" placeholder="UTC" list="time-zones" />
        <datalist id="time-zones">
          {zones.map((zone) => (
            <option key={zone} value={zone} />
          ))}
        </datalist>
        <SelectFilter name="format" label="Format" value="csv" options={{ csv: "CSV", json: "JSON" }} />
        <button type="submit" className="button button-primary">
          Download
        </button>
      </div>
      <div role="status">{refusal && <Notice tone="bad">{refusal}</Notice>}</div>
    </form>
  );
}
