import { test } from 'uvu';
import { testKernels } from './gpu-kernels.js';

testKernels('webgpu');

test.run();
