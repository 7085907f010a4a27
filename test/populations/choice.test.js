import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { chooseAnswer, keepsGroups, shareKeptTogether } from '../../src/populations/choice.js';

const AGREEING = {
  graph: 4,
  groups: 4,
  populations: 4,
  earlier: 4,
  isSettled: false,
  isOnSample: false,
  keptTogether: 1,
  keptApart: 1,
  hasResponse: false,
  isWide: false,
};
const DISAGREEING = { keptTogether: 0.7, keptApart: 0.7 };
const LUMPING = { graph: 5, keptApart: 0.8 };

for (const [name, changes, expected] of [
  ['a search that agrees with the graph goes on', {}, 'search'],
  ['the graph finds one population', { graph: 1, groups: 20, populations: 2, ...DISAGREEING }, 'search'],
  [
    'the search is far behind, but agrees and is catching up',
    { graph: 20, earlier: 2, keptApart: 0.3 },
    'search',
  ],
  ['the same at its first pause', { graph: 20, earlier: undefined, keptApart: 0.3 }, 'search'],
  ['it is far behind, and has stopped finding more', { graph: 6, keptApart: 0.7 }, 'graph'],
  ['it is far behind, and has settled', { graph: 6, earlier: 2, isSettled: true }, 'graph'],
  [
    'its sample is too small to show the smallest population',
    { graph: 6, keptApart: 0.99, isSettled: true, isOnSample: true },
    'search',
  ],
  [
    'its sample lumps large populations',
    { graph: 6, keptApart: 0.7, isSettled: true, isOnSample: true },
    'graph',
  ],
  ['it has only one population', { groups: 1, populations: 1, earlier: undefined, keptApart: 0.3 }, 'graph'],
  ['it spends many groups on the shapes of the populations', { groups: 8 }, 'graph'],
  ['it has one group to spare', { graph: 2, groups: 3, populations: 2 }, 'search'],
  ['it has settled with many groups', { groups: 8, isSettled: true }, 'search'],
  ['the graph cuts one long group in two', { ...LUMPING, isSettled: true }, 'search'],
  [
    'in a wide table the criterion lumps two populations',
    { ...LUMPING, isSettled: true, isWide: true },
    'graph',
  ],
  [
    'in a wide table the graph only cuts off a tail',
    { graph: 5, keptApart: 0.99, isSettled: true, isWide: true },
    'search',
  ],
  ['they disagree, and the search has come to rest', { ...DISAGREEING, graph: 2 }, 'search'],
  ['they disagree at the first pause', { ...DISAGREEING, earlier: undefined }, 'search'],
  ['they disagree, and the search finds ever more', { ...DISAGREEING, groups: 16, populations: 16 }, 'graph'],
  ['they disagree, and the search is far behind', { ...DISAGREEING, graph: 9, earlier: undefined }, 'graph'],
  [
    'a response divides the rows otherwise',
    { ...DISAGREEING, groups: 16, populations: 9, hasResponse: true },
    'search',
  ],
  [
    'with a response the search is far behind all the same',
    { graph: 6, keptApart: 0.7, hasResponse: true },
    'graph',
  ],
])
  test(`${name}: ${expected}`, () => assert.is(chooseAnswer({ ...AGREEING, ...changes }), expected));

test('only a small table keeps groups without a boundary, and only if they clearly beat one', () => {
  const cases = [
    [200, 1, 50],
    [200, 1, 5],
    [200, 2, 50],
    [2000, 1, 50],
  ];
  assert.equal(
    cases.map((values) => keepsGroups(...values)),
    [true, false, false, false],
  );
});

test('lumping keeps rows together, and splitting does not', () => {
  const [fine, coarse] = [
    [0, 0, 1, 2, 2],
    [3, 3, 3, 0, 0],
  ];
  assert.equal([shareKeptTogether(fine, coarse), shareKeptTogether(coarse, fine)], [1, 0.8]);
});

test.run();
