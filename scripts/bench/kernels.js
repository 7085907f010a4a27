// The SIMD kernels' speed on one thread, in the standard job's shape. Run it through tsx. It prints JSON.
import { SimdEngine } from '../../kernels/simd/engine.js';
import { createStore } from '../../kernels/simd/store.js';
import { Sweeper } from '../../kernels/simd/sweeper.js';
import { Expectation } from '../../src/estimate/expectation.js';
import { drawModel } from '../../src/model/design.js';
import { rowSampler } from '../../src/model/draw.js';
import { fromSaved } from '../../src/model/saved/components.js';
import { Random } from '../../src/model/numerics/random.js';

const [rows, width, groups, factors] = [20_000, 201, 5, 4];
const random = new Random(1);
const model = drawModel({ covariates: width - 1, groups, factors, df: 5 }, random);
const draw = rowSampler(model, random);
const { spec, parameters } = fromSaved(model, {
  centre: new Float64Array(width),
  scale: new Float64Array(width).fill(1),
});
const fill = (_, count, target) => Array.from({ length: count }, (__, i) => draw(target.subarray(i * width)));
const engine = new SimdEngine(
  new Sweeper(createStore({ rows, width, fill }, { capacity: spec, threads: 1 }), 0),
);
const expectation = new Expectation(spec);
await expectation.evaluate(engine, parameters);

// Two operations for each multiply-add that is needed. Each row belongs to one group here.
const KERNELS = {
  distances: [() => engine.rows(expectation.mixture, () => undefined), 2 * groups * (factors + 3)],
  pass: [() => expectation.evaluate(engine, parameters), 2 * (groups * (factors + 3) + 2 * factors + 4)],
  gram: [() => engine.gram(expectation.mixture, new Float64Array(groups * width * 204)), width],
};
const [work, perCell] = KERNELS[process.argv[2]];
for (let warm = 0; warm < 3; warm++) await work();
const started = performance.now();
for (let run = 0; run < 8; run++) await work();
console.log(
  JSON.stringify({ seconds: (performance.now() - started) / 1000, flops: 8 * perCell * rows * width }),
);
