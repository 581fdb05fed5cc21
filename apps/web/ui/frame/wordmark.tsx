import { Link } from "../links.tsx";

export function Wordmark() {
  return (
    <Link href="/" className="flex items-center gap-2.5 text-lg font-semibold tracking-tight">
      <svg viewBox="0 0 20 20" className="size-5 text-mark" aria-hidden="true">
        <path fill="currentColor" d="M1 1h8v8H1zM11 1h8v8h-8zM1 11h8v8H1z" />
        <path fill="none" stroke="currentColor" strokeWidth="2" d="M12 12h6v6h-6z" />
      </svg>
      slotwatch
    </Link>
  );
}
