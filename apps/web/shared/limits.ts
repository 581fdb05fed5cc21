/** The caps that hold for every route. Those on ranges and lists are in each procedure's input schema. */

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
