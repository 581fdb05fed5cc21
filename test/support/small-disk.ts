import { execFileSync, spawnSync } from "node:child_process";
import { mkdtempSync, rmdirSync, rmSync, statfsSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";

const mount = (directory, megabytes) =>
  spawnSync("mount", ["-t", "tmpfs", "-o", `size=${megabytes}m,mode=755`, "tmpfs", directory]).status === 0;

/** A real file system that is small enough to fill. Null without the right to mount one. Declare it with `using`. */
export function mountSmallDisk(megabytes) {
  const path = mkdtempSync(join(tmpdir(), "slotwatch-disk-"));
  if (!mount(path, megabytes)) return rmdirSync(path) ?? null;
  const filler = join(path, "filler");
  return {
    path,
    /** To the last byte. */
    fill() {
      const { bavail, bsize } = statfsSync(path);
      try {
        writeFileSync(filler, Buffer.alloc((bavail + 1) * bsize), { flag: "a" });
      } catch (error) {
        if (error.code !== "ENOSPC") throw error;
      }
    },
    free: () => rmSync(filler, { force: true }),
    [Symbol.dispose]() {
      execFileSync("umount", ["--lazy", path]);
      rmdirSync(path);
    },
  };
}

export function cannotMount() {
  using disk = mountSmallDisk(1);
  return disk === null;
}
