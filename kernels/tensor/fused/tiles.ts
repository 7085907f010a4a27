/**
 * The two large products of a pass in tiles, for WebGPU. A workgroup copies a tile of x to its own memory, with
 * neighbouring invocations reading neighbouring values, and then serves a tile of components from that copy.
 * Its invocations meet at barriers, so every loop around one has the same length for all.
 */
import { NONE } from './common.js';
import { TILE_THREADS } from './shader.js';
import { momentParts, unrolled } from './sums.js';
import { LINE } from './table.js';

/** A workgroup's own memory, in fours. It is the 16 KB that every device has. */
const STAGED = 1024;
/** The rows of one invocation in `measure`, which share each parameter that it reads. */
const OWN_ROWS = 4;

/** `staged[r · tileQuads + k]` becomes four columns number `left + k` of row `top + r`. The last row and columns repeat beyond the ends. */
const STAGING = `
  var<workgroup> staged: array<vec4f, ${STAGED}>;
  fn stageTile(top: i32, left: i32, thread: i32) {
    workgroupBarrier();
    for (int at = thread; at < tileRows * tileQuads; at += ${TILE_THREADS}) {
      staged[at] = X(min(top + at / tileQuads, rows - 1) * quads + min(left + at % tileQuads, quads - 1));
    }
    workgroupBarrier();
  }`;

export interface Tiling extends Record<'tileRows' | 'tileQuads' | 'tileComponents', number> {
  readonly tiles: number;
}

/** The length of the fewest equal parts of `count` that are at most `most` long. */
const evenly = (count: number, most: number): number => Math.ceil(count / Math.ceil(count / most));

/** Up to 16 components, and as many rows as fill the workgroup, but so few that a row's part is at least 128 bytes. */
export function tilingToMeasure(rows: number, quads: number, components: number): Tiling {
  const tileComponents = evenly(components, 16);
  const tileRows = Math.min(STAGED / 8, OWN_ROWS * Math.floor(TILE_THREADS / tileComponents));
  const tiles = Math.ceil(rows / tileRows) * Math.ceil(components / tileComponents);
  return { tileRows, tileQuads: Math.min(quads, Math.floor(STAGED / tileRows)), tileComponents, tiles };
}

/** `scores` and, from `distancesAt` on, `distances`, for complete rows. */
export function measure(_: boolean, factorQuads: number): string {
  const eachRow = (code: (m: number) => string): string => unrolled(OWN_ROWS, code);
  const eachScore = (code: (m: number, t: number) => string): string =>
    unrolled(factorQuads, (t) => eachRow((m) => code(m, t)));
  /** Runs `code` for every four columns j, with x and c = x − μ of each own row. */
  const sweep = (code: string): string => `
    for (int left = 0; left < quads; left += tileQuads) {
      stageTile(top, left, thread);
      for (int j = left; j < select(0, min(quads, left + tileQuads), isBusy); j++) {
        vec4 mean = line(c, ${LINE.mean}, j);
        ${eachRow((m) => `vec4 x${m} = staged[(i${m} - top) * tileQuads + j - left];\nvec4 c${m} = x${m} - mean;`)}
        ${code}
      }
    }`;
  /** Runs `code` with p0 … p3, the four lines of factors t in the loadings or the projection. */
  const eachFour = (offset: number, code: (m: number, t: number) => string): string =>
    unrolled(
      factorQuads,
      (t) =>
        `{ ${unrolled(4, (l) => `vec4 p${l} = loading(c, ${offset + 4 * t + l}, j);`)} ${eachRow((m) => code(m, t))} }`,
    );
  const project = eachFour(
    4 * factorQuads,
    (m, t) => `s${m}_${t} += vec4(dot(c${m}, p0), dot(c${m}, p1), dot(c${m}, p2), dot(c${m}, p3));`,
  );
  return `${STAGING}
    fn main(index: i32) {
      int thread = index % ${TILE_THREADS};
      int tile = index / ${TILE_THREADS};
      int across = (components + tileComponents - 1) / tileComponents;
      int top = tile / across * tileRows;
      int apart = tileRows / ${OWN_ROWS};
      int wanted = tile % across * tileComponents + thread % tileComponents;
      int c = min(wanted, components - 1);
      bool isInside = wanted < components && thread / tileComponents < apart;
      bool isBusy = false;
      ${eachRow(
        (m) => `int i${m} = top + thread / tileComponents + ${m} * apart;
        bool isRow${m} = isInside && i${m} < rows;
        isBusy = isBusy || (isRow${m} && isNeeded(i${m}, c));
        vec4 squares${m} = ${NONE};
        vec4 linear${m} = ${NONE};
        vec4 rest${m} = ${NONE};`,
      )}
      ${eachScore((m, t) => `vec4 s${m}_${t} = ${NONE};`)}
      ${factorQuads > 0 ? sweep(project) : ''}
      ${sweep(`vec4 slopes = line(c, ${LINE.slopes}, j);
        ${eachRow((m) => `linear${m} += c${m} * slopes;`)}
        if (j >= firstLevel && j <= lastLevel) { ${eachRow((m) => `rest${m}.z += dot(x${m}, line(c, ${LINE.logLevels}, j));`)} }
        if (j == quads - 1) { ${eachRow((m) => `rest${m}.w = entry(c${m}, width - 1);`)} }
        ${eachFour(0, (m, t) => `c${m} -= s${m}_${t}.x * p0 + s${m}_${t}.y * p1 + s${m}_${t}.z * p2 + s${m}_${t}.w * p3;`)}
        vec4 precisions = line(c, ${LINE.precision}, j);
        ${eachRow((m) => `squares${m} += c${m} * c${m} * precisions;`)}`)}
      ${eachRow(
        (m) => `if (isRow${m}) {
          int pair = i${m} * components + c;
          ${unrolled(factorQuads, (t) => `result[pair * factorQuads + ${t}] = s${m}_${t};\nsquares${m} += s${m}_${t} * s${m}_${t};`)}
          result[distancesAt + pair] = rest${m} + vec4(sumOf(squares${m}), sumOf(linear${m}), 0.0, 0.0);
        }`,
      )}
    }`;
}

/** At least eight components where there are so many, and as many columns as then fill the workgroup. */
export function tilingToSum(blocks: number, run: number, columns: number, components: number): Tiling {
  const tileComponents = evenly(components, Math.max(8, Math.floor(TILE_THREADS / columns)));
  const tileQuads = evenly(columns, Math.floor(TILE_THREADS / tileComponents));
  const tiles = blocks * Math.ceil(components / tileComponents) * Math.ceil(columns / tileQuads);
  return { tileRows: evenly(run, Math.floor(STAGED / tileQuads)), tileQuads, tileComponents, tiles };
}

/** As `moments`, but with e for x − μ. An invocation has all lines of one component's four columns, so it forms each e once. */
export function tiledMoments(incomplete: boolean, factorQuads: number): string {
  const { setUp, scores, fit, missingError } = momentParts(incomplete, factorQuads);
  const eachFactor = (code: (k: number) => string): string => unrolled(4 * factorQuads, code);
  const others = ['byB', 'byResidual', 'squares', 'levels'];
  return `${STAGING}
    fn keep(block: i32, at: i32, sum: vec4f) {
      if (at >= first && at < first + count) { result[block * count + at - first] = sum; }
    }
    fn main(index: i32) {
      int columns = quads + factorQuads + 1;
      int lines = factors + 4 + int(lastLevel >= firstLevel);
      int thread = index % ${TILE_THREADS};
      int tile = index / ${TILE_THREADS};
      int across = (columns + tileQuads - 1) / tileQuads;
      int down = (components + tileComponents - 1) / tileComponents;
      int left = tile % across * tileQuads;
      int j = left + thread % tileQuads;
      int wanted = tile / across % down * tileComponents + thread / tileQuads;
      int c = min(wanted, components - 1);
      int block = tile / across / down;
      bool isInside = j < columns && wanted < components && thread / tileQuads < tileComponents && block < blocks;
      int end = select(0, min(rows, (block + 1) * run), isInside);
      ${setUp}
      ${['byA', ...others].map((name) => `vec4 ${name} = ${NONE};`).join('\n')}
      ${eachFactor((k) => `vec4 byScore${k} = ${NONE};`)}
      for (int done = 0; done < run; done += tileRows) {
        int top = block * run + done;
        stageTile(top, left, thread);
        for (int i = top; i < min(end, top + tileRows); i++) {
          int pair = i * components + c;
          vec4 w = Weights(pair);
          if (w.x == 0.0) { continue; }
          ${scores}
          vec4 value = vec4(1.0, w.w, 0.0, 0.0);
          if (j < quads) {
            vec4 x = staged[(i - top) * tileQuads + j - left];
            value = whereObserved(x, mean) - mean - ${fit};
            ${incomplete ? `value = value * observed(x) + (vec4(1.0) - observed(x)) * ${missingError};` : ''}
            if (j >= firstLevel && j <= lastLevel) { levels += w.x * whereObserved(x, ${NONE}); }
          }
          ${unrolled(factorQuads, (t) => `if (j == quads + ${t}) { value = s${t}; }`)}
          vec4 weighted = w.y * value;
          byA += weighted;
          squares += weighted * value;
          ${eachFactor((k) => `byScore${k} += s${k >> 2}.${'xyzw'[k % 4]} * weighted;`)}
          byB += w.z * value;
          byResidual += (w.z * w.w) * value;
        }
      }
      if (!isInside) { return; }
      int at = c * lines * columns + j;
      keep(block, at, byA);
      ${eachFactor((k) => `if (${k} < factors) { keep(block, at + ${k + 1} * columns, byScore${k}); }`)}
      ${others.map((name, k) => `if (factors + ${k + 1} < lines) { keep(block, at + (factors + ${k + 1}) * columns, ${name}); }`).join('\n')}
    }`;
}
