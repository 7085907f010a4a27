/** The names of a model's columns, cut to a length at which they still differ. */
import type { SavedModel } from '../model/saved/format.js';
import { transformOf } from '../model/transforms.js';
import { columnsFor, termsOf } from '../model/variables.js';
import { shortenAmong } from './text.js';

/** By the list of covariates, which a model shares with its copies at other cuts. */
const known = new WeakMap<string[], string[]>();

export function shortName(model: SavedModel, name: string, most?: number): string {
  let names = known.get(model.covariates);
  if (!names) {
    const { numeric, categorical } = columnsFor(model);
    const others = [...categorical, ...termsOf(model)].map((one) => one.name);
    known.set(model.covariates, (names = [...new Set([...numeric, ...others, model.response ?? ''])]));
  }
  return shortenAmong(names, name, most);
}

/** The name on the model's scale, such as asinh(CD4/150). `most` bounds the letters of the name within it. */
export function onScale(model: SavedModel, name: string, most = Infinity): string {
  const { kind, scale = 1 } = transformOf(model, name) ?? {};
  const short = shortName(model, name, most);
  return kind ? `${kind}(${short}${kind === 'asinh' && scale !== 1 ? `/${scale}` : ''})` : short;
}
