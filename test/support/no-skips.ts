/** A reporter for CI, where everything is installed: a test that is skipped there fails the run. */
export const noSkips = {
  onTestRunEnd(modules) {
    const skipped = modules.flatMap((module) => [...module.children.allTests("skipped")]);
    for (const { fullName } of skipped) console.error(`Skipped in CI: ${fullName}`);
    if (skipped.length > 0) process.exitCode = 1;
  },
};
