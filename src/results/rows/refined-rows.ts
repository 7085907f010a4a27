/** The E-step of a refined model, whose replaced groups still decide which rows their parts may share. */
import type { Engine, RowBlock } from '../../../kernels/engine.js';
import { Density } from '../../model/density.js';
import { range } from '../../model/numerics/dense.js';
import type { Model } from '../../model/parameters.js';
import type { SavedModel } from '../../model/saved/format.js';

/** ln Σ exp(ln π + ln f) over these groups, for row i. */
function logSum({ logJoints, stride }: RowBlock, groups: number[], i: number): number {
  let most = -Infinity;
  for (const g of groups) most = Math.max(most, logJoints[g * stride + i]);
  let sum = 0;
  for (const g of groups) sum += Math.exp(logJoints[g * stride + i] - most);
  return most === -Infinity ? most : most + Math.log(sum);
}

/**
 * `everyGroup` has the model's components and then its replaced groups. The first fit's groups share each row as they
 * always did. Each refinement's groups then share the responsibility of those that it replaced.
 */
export function refinedRows(
  engine: Pick<Engine, 'rows'>,
  { components, replaced = [] }: SavedModel,
  everyGroup: Model,
): Pick<Engine, 'rows'> {
  const all = [...components, ...replaced];
  const [groups, present] = [range(all.length), range(components.length)];
  const fits = range(1 + Math.max(...replaced.map(({ replacedBy }) => replacedBy))).map((refinement) => ({
    own: groups.filter((g) => (all[g].refinement ?? 0) === refinement),
    replaces: replaced.flatMap(({ replacedBy }, at) =>
      replacedBy === refinement ? present.length + at : [],
    ),
  }));

  function refine(block: RowBlock): RowBlock {
    const { count, stride, logJoints } = block;
    const [z, logDensity] = [new Float64Array(all.length * stride), new Float64Array(count)];
    for (let i = 0; i < count; i++) {
      for (const { own, replaces } of fits) {
        const share = replaces.length > 0 ? replaces.reduce((sum, g) => sum + z[g * stride + i], 0) : 1;
        const total = logSum(block, own, i);
        for (const g of own)
          z[g * stride + i] = share > 0 ? share * Math.exp(logJoints[g * stride + i] - total) : 0;
      }
      // The density is that of the mixture of the present components.
      logDensity[i] = block.logDensity[i] + logSum(block, present, i) - logSum(block, groups, i);
    }
    return { ...block, responsibilities: z, logDensity };
  }

  return {
    rows: ({ response }, visit) =>
      engine.rows(new Density(everyGroup.spec, response !== 'none').load(everyGroup.parameters), (block) =>
        visit(refine(block)),
      ),
  };
}
