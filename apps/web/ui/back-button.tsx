"use client";

export function BackButton() {
  return (
    <button type="button" onClick={() => history.back()} className="button noscript:hidden">
      Go back
    </button>
  );
}
