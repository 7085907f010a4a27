import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import typescript from 'typescript-eslint';

/** Imports point one way: each folder may not import from those listed beside it. */
const FRONT_ENDS = ['cli', 'web', 'report', 'files'];
const ABOVE = {
  kernels: ['src'],
  'src/numerics': [...FRONT_ENDS, 'api', 'search', 'estimate', 'model'],
  'src/model': [...FRONT_ENDS, 'api', 'search', 'estimate', 'backends'],
  'src/estimate': [...FRONT_ENDS, 'api', 'search', 'backends', 'simd', 'tensor'],
  'src/search': [...FRONT_ENDS, 'api', 'backends'],
  'src/api': FRONT_ENDS,
};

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
