/** Runs `task` one at a time. All who call while it runs share the next run, which starts after their call. */
export function coalesce(task: () => Promise<void>): () => Promise<void> {
  let running: Promise<unknown> = Promise.resolve();
  let next: Promise<void> | null = null;
  return () => {
    next ??= running.then(() => {
      next = null;
      return task();
    });
    running = next.catch(() => {});
    return next;
  };
}
