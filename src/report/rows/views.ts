/** The projections in which a sample of rows can be drawn, the most telling first. */
import type { SavedModel } from '../../model/saved/format.js';
import { columnsFor } from '../../model/variables.js';
import { add, dot, sum } from '../../model/numerics/matrix.js';
import type { Vector } from '../../model/numerics/matrix.js';
import { Random } from '../../model/numerics/random.js';
import { discriminants } from './discriminant.js';
import type { Fitted } from '../fitted.js';
import { meansOf } from '../../model/saved/group-moments.js';
import { LEAST_ROWS, clarityOf, mapOf } from './map.js';
import { principalScores } from './projection.js';

/** Rows with the same levels would be one point, so each is moved by up to this much. */
const JITTER = 0.4;
/** With fewer rows than this for each column, a fitted direction separates the groups partly by chance. */
const ROWS_PER_COLUMN = 5;

/** A plane with true distances is worth more than a map, until it mixes up this share more of the neighbours. */
const CLEARER = 0.05;

type Line = [name: string, values: Vector];

export interface Projection {
  readonly title: string;
  readonly caption: string;
  readonly isMap?: boolean;
  readonly axes: [Line, Line];
}

/** The first two principal components of these working columns. */
function componentsOf(cells: Vector[], first: number, end: number): Vector[] {
  const values = new Float64Array(cells.length * (end - first));
  cells.forEach((row, i) => values.set(row.subarray(first, end), i * (end - first)));
  return principalScores(values, cells.length, end - first);
}

const numbered = (name: string, [x, y]: Vector[]): [Line, Line] => [
  [`${name} 1`, x],
  [`${name} 2`, y],
];

/** The combination of two lines that has most variance once `along` is regressed out of each. */
function across(along: Vector, lines: Vector[]): Vector {
  const mean = sum(along) / along.length;
  const centred = along.map((value) => value - mean);
  const [a, b] = lines.map((line) => {
    const rest = line.slice();
    add(rest, -dot(line, centred) / (dot(centred, centred) || 1), centred);
    return rest;
  });
  const angle = Math.atan2(2 * dot(a, b), dot(a, a) - dot(b, b)) / 2;
  return a.map((value, i) => Math.cos(angle) * value + Math.sin(angle) * b[i]);
}

function separation({ summary, data }: Fitted, cells: Vector[], principal: Vector[]): Projection[] {
  const { centre, directions } = discriminants(summary.model);
  if (summary.model.components.length === 1 || directions.length === 0) return [];
  const centred = cells.map((row) => centre.map((value, j) => row[j] - value));
  const lines = directions.map((direction) => Float64Array.from(centred, (row) => dot(direction, row)));
  const caption = [
    lines.length > 1
      ? "The two directions in which the groups' means lie furthest apart (Fisher's discriminants), in standard deviations within a group."
      : "Across is the direction in which the groups' means lie furthest apart (Fisher's discriminant), in standard deviations within a group.",
    data.rows < ROWS_PER_COLUMN * centre.length &&
      'With so few rows for the columns, it overstates the separation.',
  ];
  return [
    {
      title: 'Best separation',
      caption: caption.filter(Boolean).join(' '),
      axes:
        lines.length > 1
          ? numbered('Discriminant', lines)
          : [
              ['Discriminant', lines[0]],
              ['Main direction of the remaining spread', across(lines[0], principal)],
            ],
    },
  ];
}

/** The principal components of the indicators of the levels, which is much like a correspondence analysis. */
function levels(model: SavedModel, cells: Vector[]): Projection[] {
  const { categorical, width } = columnsFor(model);
  const clustered = model.categorical?.length ?? 0;
  if (clustered < 2) return [];
  const { first } = categorical[categorical.length - clustered];
  const random = new Random('jitter');
  const lines = componentsOf(cells, first, width - Number(model.response !== null)).map((line) =>
    line.map((score) => score + JITTER * (2 * random.uniform() - 1)),
  );
  const caption =
    'The first two principal components of the levels. Rows with the same levels are moved slightly apart.';
  return [{ title: 'Components of the categories', caption, axes: numbered('Principal component', lines) }];
}

/** The map comes first where it shows the clusters better than the first of `views`, and otherwise second. */
async function addMap(views: Projection[], lines: Vector[], clusters: number[]): Promise<void> {
  const gain =
    (await clarityOf(lines, clusters)) -
    (await clarityOf(
      views[0].axes.map(([, values]) => values),
      clusters,
    ));
  views.splice(Number(gain < CLEARER), 0, {
    title: 'UMAP map',
    caption:
      'A UMAP map of the covariates. Rows that are neighbours in the data are mostly near each other here. The distances between islands, their sizes and their shapes mean nothing, and a gap is no evidence of a boundary.',
    isMap: true,
    axes: numbered('UMAP', lines),
  });
}

/** `given` holds the working columns of `rows`. */
export async function viewsOf(fitted: Fitted, rows: number[], given: Vector[]): Promise<Projection[]> {
  const { model } = fitted.summary;
  const p = model.covariates.length;
  const means = model.components.map((component) => meansOf(model, component));
  const cells = given.map((row, i) =>
    row.map((value, j) => (Number.isNaN(value) ? means[fitted.clusters[rows[i]]][j] : value)),
  );
  const filled = given.some((row) => row.subarray(0, p).some(Number.isNaN));
  const views: Projection[] = [];
  if (p > 2) {
    const principal = componentsOf(cells, 0, p);
    const computed: Projection[] = [
      ...separation(fitted, cells, principal),
      {
        title: 'Principal components',
        caption:
          'The first two principal components of the robustly scaled covariates. They are not chosen for the groups, which may be apart in other directions.',
        axes: numbered('Principal component', principal),
      },
    ];
    const clusters = rows.map((row) => fitted.clusters[row]);
    if (rows.length >= LEAST_ROWS)
      await addMap(computed, await mapOf(cells, p, principal, clusters), clusters);
    const remark = filled ? " A missing cell counts as its group's mean." : '';
    views.push(...computed.map((view) => ({ ...view, caption: view.caption + remark })));
  }
  // Only an F model's scores share one space.
  if (model.model[1] === 'F' && model.components[0].factorMean.length >= 2)
    views.push({
      title: 'Common factors',
      caption: 'The first two common factors, which all groups share.',
      axes: numbered(
        'Common factor',
        [0, 1].map((k) => Float64Array.from(rows, (row) => fitted.score(row, k))),
      ),
    });
  return p === 0 || p > 2 ? [...views, ...levels(model, cells)] : views;
}
