// The fused kernels against the plain operations, on one device.
import * as tf from '@tensorflow/tfjs';
import { fused, plain } from '../../kernels/tensor/operations.js';
import { openDevice } from '../../src/backends/devices.js';
import { close } from './assert.js';

const wave = (shape, shift) =>
  tf.tensor(
    new Float32Array(shape.reduce((a, b) => a * b)).map((_, at) => Math.sin(shift + at * 0.7)),
    shape,
  );

function evaluate(operations, [groups, rows, width, terms]) {
  const design = tf.concat([tf.ones([groups, rows, 1]), wave([groups, rows, terms - 1], 1)], 2);
  const residuals = operations.residuals(wave([rows, width], 2), design, wave([groups, terms, width], 3));
  return [
    residuals.distance(tf.abs(wave([groups, width], 4))),
    residuals.moments(wave([groups, rows, terms + 2], 5)),
  ];
}

export async function fusedMatchesPlain(backend) {
  const device = await openDevice(backend);
  const read = async (work) => {
    const tensors = device.run(work);
    const values = [];
    for (const tensor of tensors) values.push(await device.read(tensor));
    tf.dispose(tensors);
    return values;
  };
  try {
    for (const sizes of [
      [3, 128, 7, 2],
      [2, 384, 33, 3],
      [1, 128, 1, 7],
    ]) {
      close(
        await read(() => evaluate(fused, sizes)),
        await read(() => evaluate(plain, sizes)),
        1e-4,
        `kernels at ${sizes}`,
        true,
      );
    }
    const inputs = [1e-12, 1e-8, 1e-3, 0.41, 0.42, 1, 7.3, 1e9, 1e30].map(Math.fround);
    const [logs] = await read(() => [fused.log1p(tf.tensor([0, ...inputs]))]);
    close(
      [logs[0], ...inputs.map((u, at) => logs[at + 1] / Math.log1p(u) - 1)],
      new Array(10).fill(0),
      4e-7,
      'relative error of log1p',
    );
  } finally {
    device.dispose();
  }
}
