import * as assert from 'uvu/assert';

/** Numbers, or nested lists of them, within `tolerance` · max(1, |expected|) if `relative`. NaN is close to nothing. */
export function close(actual, expected, tolerance, what = 'value', relative = false) {
  if (typeof expected === 'number') {
    const bound = relative ? tolerance * Math.max(1, Math.abs(expected)) : tolerance;
    assert.ok(
      typeof actual === 'number' && Math.abs(actual - expected) <= bound,
      `${what} is ${actual}, not within ${bound} of ${expected}`,
    );
    return;
  }
  assert.is(actual.length, expected.length, `${what} has the wrong length`);
  for (let i = 0; i < expected.length; i++)
    close(actual[i], expected[i], tolerance, `${what}[${i}]`, relative);
}

export function atLeast(actual, least, what = 'value') {
  assert.ok(actual >= least, `${what} is ${actual}, below ${least}`);
}

export function atMost(actual, most, what = 'value') {
  assert.ok(actual <= most, `${what} is ${actual}, above ${most}`);
}

/** The work must throw a CwtfaError with this code, and a message that matches every pattern. */
export async function refuses(work, code, ...patterns) {
  let error;
  try {
    await work();
  } catch (thrown) {
    error = thrown;
  }
  assert.ok(error, `nothing was thrown; expected ${code} ${patterns}`);
  assert.is(`${error.name} ${error.code}`, `CwtfaError ${code}`, error.stack);
  for (const pattern of patterns) assert.match(error.message, pattern);
}

/** No number in a result is beyond `most`. A finite slope of 4e17 is as wrong as an infinite one. */
export function allSensible(value, most = 1e10, path = 'result') {
  if (typeof value === 'number') assert.ok(Math.abs(value) <= most, `${path} is ${value}`);
  else if (value && typeof value === 'object')
    for (const [key, entry] of Object.entries(value)) allSensible(entry, most, `${path}.${key}`);
}

/** For input that is itself of any size. */
export const allFinite = (value, path) => allSensible(value, Number.MAX_VALUE, path);

export function neverFalls(trace, what = 'trace') {
  trace.slice(1).forEach((value, at) => atLeast(value, trace[at] - 1e-9, `${what}[${at + 1}]`));
}

/** A report without our own script, which is its last element, and the tags around its embedded rows. */
export const withoutScript = (report) =>
  report.slice(0, report.lastIndexOf('<script>')).replace(/<script [^>]*id="sample"[^>]*>/, '');
