// The tests of single passes and updates that WebGL and WebGPU share.
import * as assert from 'uvu/assert';
import { atMost } from '../support/assert.js';
import { CONFORMANCE } from '../support/conformance.js';
import { BATCH_CONFORMANCE } from '../support/conformance-batch.js';
import { long, withShared } from '../support/data.js';
import { tecatorProblem } from '../support/tecator.js';
import { browserTest, pages } from './gpu.js';

export function testKernels(backend) {
  // WebGPU's shaders take a software device seconds to compile.
  const deviceTest = backend === 'webgl' ? browserTest : long(browserTest);

  browserTest(`${backend} finds the products and the neighbours of plain loops`, () =>
    pages.internals.evaluate(
      async (backend) =>
        support.checkProducts(support.tensorProducts(await support.openDevice(backend), () => undefined)),
      backend,
    ),
  );

  for (const [at, name] of Object.keys(CONFORMANCE).entries()) {
    (at === 0 ? browserTest : at % 8 === 0 ? deviceTest : long(browserTest))(
      `${backend} ${name}`,
      async () => {
        const leaked = await pages.internals.evaluate(
          async ([backend, name]) => {
            await support.CONFORMANCE[name](support.tensor(backend));
            return support.tf.engine().state.numTensors;
          },
          [backend, name],
        );
        assert.is(leaked, 0);
      },
    );
  }

  browserTest('rows beyond the device memory and its tensor limit go chunk by chunk', () =>
    pages.internals.evaluate(
      (backend) =>
        support.CONFORMANCE['matches dense algebra: joint tails'](
          support.tensor(backend, { residentBytes: 7000, elementLimit: 8000 }),
        ),
      backend,
    ),
  );
  long(browserTest)(
    'sums beyond the size of an array go window by window, and a model beyond it is refused',
    async () => {
      const within = (elementLimit) =>
        pages.internals.evaluate(
          ([backend, elementLimit]) =>
            support.CONFORMANCE['matches dense algebra: missing cells with separate tails and no factors'](
              support.tensor(backend, { elementLimit }),
            ).catch(({ kind, message }) => kind ?? message),
          [backend, elementLimit],
        );
      assert.is(await within(400), undefined);
      assert.is(await within(50), 'limit');
    },
  );

  for (const name of Object.keys(BATCH_CONFORMANCE))
    deviceTest(`${backend} ${name}`, () =>
      pages.internals.evaluate(
        ([backend, name]) => support.BATCH_CONFORMANCE[name](support.tensor(backend)),
        [backend, name],
      ),
    );

  withShared(browserTest)('distances stay within 1e-3 on the Tecator spectra', async () => {
    const error = await pages.internals.evaluate(
      async ([backend, problem]) =>
        support.worstRelativeError(
          await support.distancesOn(support.tensor(backend), problem),
          await support.distancesOn(support.simd(), problem),
        ),
      [backend, await tecatorProblem()],
    );
    atMost(error, 1e-3);
  });

  long(browserTest)(`${backend} updates batches of every model as float64 does`, () =>
    pages.internals.evaluate(async (backend) => {
      for (const check of Object.values(support.UPDATE_CONFORMANCE)) await check(support.tensor(backend));
    }, backend),
  );
  long(browserTest)(`${backend} updates each model alone as float64 does`, () =>
    pages.internals.evaluate((backend) => support.updatesEachAlone(support.tensor(backend)), backend),
  );
}
