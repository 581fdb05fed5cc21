/** The caps that hold for every route, or that pages show. Others are in each procedure's input schema. */

/** Room for as many public keys as a request may name, indented. */
export const MAX_BODY_BYTES = 2 * 1024 * 1024;
export const MAX_BATCH_CALLS = 10;
export const MAX_STREAMS = 1000;
export const MAX_STREAMS_PER_CLIENT = 16;
/** Snapshots of the database that are in use at once. */
export const MAX_READERS = 10;
/** Fewer, so that one client's slow requests leave some for the others. */
export const MAX_RUNNING_PER_CLIENT = 6;

/** For the frame and the rendering. The procedures that a page calls come on top. */
export const PAGE_COST = 5;

/** The default and the longest range of epochs in one request. */
export const EPOCHS = { unit: "epochs", usual: 100, most: 1000 } as const;
/** The longest range of daily totals: ten years, which is more than any chain has. */
export const MOST_DAYS = 3660;
/** Counting stops here, as every page shows the count, and one fault can leave an entry for each validator in each epoch. */
export const MOST_UNEXPLAINED_COUNTED = 1000;
export const MOST_SKIPPED_COUNTED = 1000;
