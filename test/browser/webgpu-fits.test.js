import { test } from 'uvu';
import { testFits } from './gpu-fits.js';

testFits('webgpu');

test.run();
