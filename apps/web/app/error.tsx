"use client";

import { Unplug } from "lucide-react";
import { PageMessage } from "../ui/notices.tsx";

export default function Failure({ retry }: { retry(): void }) {
  return (
    <PageMessage icon={Unplug} title="This page could not be read">
      <p>The database may be out of reach. The cause is in the log of slotwatch.</p>
      <button type="button" onClick={() => retry()} className="button">
        Try again
      </button>
    </PageMessage>
  );
}
