/** The shapes of a task and of its answer. They hold only numbers, names and lists of those. */
import * as z from 'zod';
import { BACKENDS } from '../../options/backend-names.js';
import { LIMITS } from '../../limits.js';
import { TAILS } from '../../model/codes.js';
import { parseModel } from '../../model/saved/parse.js';

/** Unlike `z.number()`, it takes infinities and NaN, which a failed run may have. */
const real = z.custom<number>((value) => typeof value === 'number');
const count = (least: number, most = Number.MAX_SAFE_INTEGER): z.ZodNumber =>
  z.number().int().min(least).max(most);
const [reals, indexes] = [z.instanceof(Float64Array), z.instanceof(Int32Array)];
const sizes = { groups: count(1, LIMITS.groups), factors: count(0, LIMITS.factors) };

const spec = z.strictObject({
  ...sizes,
  covariates: count(0, LIMITS.columns),
  slopes: z.enum(['none', 'full', 'factors']),
  slopesFollowLoadings: z.boolean().optional(),
  tails: z.enum(TAILS),
  df: z.union([z.enum(['free', 'equal']), z.number()]),
  layout: z.strictObject({
    others: count(0),
    levels: z.array(count(1, LIMITS.levels)),
    predictors: indexes.optional(),
    rounding: reals.optional(),
    shifts: count(0).optional(),
    family: z.enum(['binomial', 'poisson']).optional(),
    incomplete: z.boolean(),
  }),
  sharedResidual: z.boolean(),
  loadings: z.enum(['group', 'shared', 'common']),
  sharedNoise: z.boolean(),
  isotropic: z.boolean(),
});

const clustering = z.strictObject({
  groups: sizes.groups,
  clusters: z.instanceof(Uint8Array),
  logDensity: z.instanceof(Float32Array),
  loss: reals,
  neighbours: z.array(count(0, LIMITS.groups)),
});

const past = { trace: z.array(real), passes: count(0) };

const start = z.discriminatedUnion('kind', [
  z.strictObject({ kind: z.literal('fresh'), number: count(0) }),
  z.strictObject({ kind: z.literal('init'), partition: indexes }),
  z.strictObject({ kind: z.literal('partition'), partition: indexes, from: reals.optional() }),
  z.strictObject({ kind: z.enum(['values', 'held']), values: reals, past: z.strictObject(past).optional() }),
]);

const source = z.strictObject({
  model: z.string().transform((text) => parseModel(text)),
  frame: z.strictObject({ centre: reals, scale: reals }),
  counts: z.boolean(),
});

const job = z.strictObject({
  spec,
  starts: z.array(start),
  mode: z.enum(['compare', 'finish', 'seed']),
  algorithm: z.enum(['fast', 'aecm']),
  limits: z.strictObject({ tolerance: real, maxIterations: real, target: real.optional() }),
  allowance: real.optional(),
  precise: z.boolean().optional(),
  subset: indexes.optional(),
  replicate: z
    .discriminatedUnion('kind', [
      z.strictObject({ kind: z.literal('reweighted'), counts: z.boolean() }),
      z.strictObject({ kind: z.literal('ratio'), larger: spec, source: source.optional() }),
    ])
    .optional(),
  stream: z.string(),
});

export const TASK = z.strictObject({
  version: z.string(),
  backend: z.enum(['auto', ...BACKENDS]),
  data: z.strictObject({
    rows: count(1, LIMITS.rows),
    width: count(1, 2 ** 20 - 2),
    incomplete: z.boolean(),
    weighted: z.boolean(),
    labelled: z.boolean(),
    inFolder: z.boolean(),
    pieces: z.array(z.string().regex(/^[\da-f]{64}$/)),
  }),
  sample: z.strictObject({
    whole: z.boolean(),
    subset: indexes.optional(),
    takesPartitions: z.boolean(),
    problem: z.strictObject({
      geometry: z.strictObject({
        metric: reals,
        origin: reals,
        order: indexes.optional(),
        floor: z.number(),
      }),
      rows: count(1, LIMITS.rows),
      size: z.number(),
      names: z.array(z.string()),
    }),
    capacity: z.strictObject(sizes),
  }),
  job,
});

const flaw = z.strictObject({
  kind: z.enum(['rows', 'regression', 'column', 'spike', 'overflow', 'doubled']),
  reason: z.string(),
  group: count(0, LIMITS.groups).optional(),
});

const solution = z.strictObject({
  ...past,
  values: reals,
  logLik: real,
  entropy: real,
  proportions: z.array(real),
  converged: z.boolean(),
  stalled: z.boolean(),
  flaw: flaw.optional(),
  clustering: clustering.optional(),
  final: z.boolean().optional(),
});

export const ANSWER = z.union([
  z.strictObject({ worker: z.string(), error: z.string() }),
  z.strictObject({
    device: z.string(),
    notes: z.array(
      z.strictObject({
        code: z.literal('device'),
        text: z.string(),
        remedy: z.record(z.string(), z.string()).nullable(),
      }),
    ),
    result: z.strictObject({
      best: solution.optional(),
      failure: solution.extend({ flaw }).optional(),
      work: z.number(),
      overlaps: z.array(reals).optional(),
      statistic: real.optional(),
    }),
  }),
]);
