/** What a probe found, in one line. If it is not ok, the line ends with what to do. */
export interface Finding {
  ok: boolean;
  text: string;
}
