import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/**
 * The folders of `src` in the order of the work. None may import from a later one, and `dpdm` refuses circles of files.
 * What differs between Node and a browser is reached from anywhere as `#platform`.
 */
const ORDER = [
  'model',
  'data',
  'estimate',
  'options',
  'run',
  'search',
  'populations',
  'results',
  'prediction',
  'api',
  'files',
  'report',
  'cli',
  'web',
];
const ABOVE = {
  kernels: ['src'],
  ...Object.fromEntries(ORDER.map((folder, at) => [`src/${folder}`, ORDER.slice(at + 1)]).slice(0, -1)),
};
ABOVE['src/estimate'].push('simd', 'tensor');
ABOVE['src/search'].push('backends');
ABOVE['src/api'].push('queue');

export default defineConfig(
  { ignores: ['dist', '**/*.generated.js'] },
  js.configs.recommended,
  {
    files: ['**/*.js'],
    // `cwtfa`, `gpu` and `support` are globals of the pages that the tests drive.
    languageOptions: {
      globals: { ...globals.node, ...globals.browser, cwtfa: false, gpu: false, support: false },
    },
  },
  {
    files: ['{src,kernels}/**/*.ts'],
    ignores: ['kernels/simd/assembly/*'],
    extends: [typescript.configs.strictTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      '@typescript-eslint/no-confusing-void-expression': 'off',
      // A kernel receives its back end typed as `{}`.
      '@typescript-eslint/no-unsafe-class-instance-assignment': 'off',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
    },
  },
  {
    files: ['kernels/simd/assembly/*.ts'],
    extends: [typescript.configs.recommended],
    // AssemblyScript is TypeScript, but for its decorators on functions.
    processor: {
      meta: { name: 'assemblyscript' },
      preprocess: (text) => [text.replaceAll('@inline', '')],
      postprocess: (messages) => messages.flat(),
    },
  },
  ...Object.entries(ABOVE).map(([folder, above]) => ({
    files: [`${folder}/**/*.ts`],
    rules: { 'no-restricted-imports': ['error', { patterns: above.map((name) => `**/${name}/*`) }] },
  })),
);
