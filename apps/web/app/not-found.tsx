import { SearchX } from "lucide-react";
import { Link } from "../ui/links.tsx";
import { PageMessage } from "../ui/notices.tsx";

export default function NotFound() {
  return (
    <PageMessage icon={SearchX} title="Not found">
      <p>This address names no page.</p>
      <p>
        Try the search box, or go to the <Link href="/">overview</Link>.
      </p>
    </PageMessage>
  );
}
