/**
 * Counts one file's tests from uvu's summary. uvu exits with 0 when a file omits `test.run()` or
 * never finishes, so a file with no summary, or with no tests, counts as a failure.
 */
export function tally(output, exitCode) {
  const [total, passed, skipped] = ['Total', 'Passed', 'Skipped'].map((name) =>
    Number(new RegExp(`^ +${name}: +(\\d+)`, 'm').exec(output)?.[1] ?? 0),
  );
  const broken = exitCode !== 0 || total + skipped === 0;
  return { passed, failed: Math.max(total - passed, Number(broken)), skipped };
}
