/** Hints for values that other programs use, where the nearest spelling would point the wrong way. */
import { MODEL_CODES } from '../model/codes.js';

const FEW_FACTORS =
  'with as many factors as covariates less one, though UUUU with a few factors usually serves better';

/** mclust's and scikit-learn's covariance structures that are also ours. */
const SAME_MODELS: [names: string[], ours: string][] = [
  [['EII'], 'UUCC with 0 factors'],
  [['VII', 'SPHERICAL'], 'UUUC with 0 factors'],
  [['EEI'], 'UUCU with 0 factors'],
  [['VVI', 'DIAG'], 'UUUU with 0 factors'],
  [['EEE', 'TIED'], `UCCC ${FEW_FACTORS}`],
  [['VVV', 'FULL'], `UUUC ${FEW_FACTORS}`],
];

export function modelHint(typed: string): string | undefined {
  const name = typed.toUpperCase();
  const program = /^[EVI]{1,3}$/.test(name) ? 'mclust' : 'scikit-learn';
  const ours = SAME_MODELS.find(([names]) => names.includes(name))?.[1];
  if (ours) return ` That is ${program}'s name. With gaussian tails, the same model here is ${ours}.`;
  if (program === 'mclust')
    return " That is mclust's name, and no model here equals it. Leave models out, and the search chooses one.";
  return MODEL_CODES.some((code) => code === `U${name}`)
    ? ` That is pgmm's name. With gaussian tails, the same model here is U${name}.`
    : undefined;
}

export function backendHint(typed: string): string | undefined {
  if (/^(cuda|nvidia)$/i.test(typed)) return ' CUDA is reached through tensorflow.';
  return /^(gpu|metal|mps|vulkan|rocm|opencl)$/i.test(typed)
    ? ' For a GPU, use webgpu, tensorflow (CUDA, in Node) or webgl (in a browser); auto takes one for a large job. `cwtfa backends` shows which work here.'
    : undefined;
}
