import { test } from 'uvu';
import { testGpu } from './gpu.js';

testGpu('webgpu');

test.run();
