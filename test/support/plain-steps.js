import { toDataset } from '../../src/data/input.js';
import { REACH, viewOf, workingRows } from '../../src/data/working.js';
import { Steps } from '../../src/estimate/steps.js';
import { convert } from '../../src/model/convert.js';
import { geometryOf } from '../../src/model/frame.js';
import { createParameters } from '../../src/model/parameters.js';
import { frameOf, fromSaved } from '../../src/model/saved/components.js';
import { createSpec } from '../../src/model/spec.js';
import { simd } from './engines.js';

/**
 * The log-likelihoods of plain steps of the default algorithm from a saved model, changed to `code` and
 * `family`. A fit's own trace records only the steps that rise, so it cannot show a wrong update.
 */
export async function plainSteps(saved, data, code, family, { incomplete = false } = {}) {
  const frame = frameOf(saved);
  const source = fromSaved(saved, frame, incomplete);
  const spec = createSpec(code, { ...source.spec, ...family });
  const geometry = geometryOf(frame, spec.covariates, 1e-12);
  const rows = workingRows(viewOf(saved, await toDataset(data, incomplete), frame, undefined), REACH.float64);
  const problem = { geometry, rows: rows.rows, size: rows.rows, names: [] };
  const steps = new Steps(spec, problem, simd()(rows, spec), () => undefined);
  let [current, next] = [convert(source, spec, geometry), createParameters(spec)];
  const trace = [];
  steps.begin();
  for (let iteration = 0; iteration < 12; iteration++) {
    trace.push(await steps.expect(current));
    await steps.maximise(current, next, true);
    [current, next] = [next, current];
  }
  return trace;
}
