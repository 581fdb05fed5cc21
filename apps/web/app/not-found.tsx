import { Link } from "../ui/links.tsx";
import { PageMessage } from "../ui/notices.tsx";

export default function NotFound() {
  return (
    <PageMessage title="Not found">
      <p>This address names no page, and no block or validator that this index knows.</p>
      <p>
        Try the search box, or go to the <Link href="/">overview</Link>.
      </p>
    </PageMessage>
  );
}
