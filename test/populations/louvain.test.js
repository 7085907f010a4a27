import Graphology from 'graphology';
import louvain from 'graphology-communities-louvain';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { Random } from '../../src/model/numerics/random.ts';
import { louvainOn } from '../../src/populations/louvain.ts';
import { THRESHOLDS } from '../../src/populations/thresholds.ts';

test('the view of the neighbours gives the communities of a real graphology graph', () => {
  const [nodes, degree, random] = [300, 5, new Random(1, 'edges')];
  const lists = Array.from({ length: nodes }, (_, node) =>
    Array.from(
      random.subset(12, degree),
      (step) => (node + nodes + (step < 6 ? step - 6 : step - 5)) % nodes,
    ),
  );
  const graph = new Graphology.UndirectedGraph();
  lists.forEach((_, node) => graph.addNode(node));
  lists.forEach((list, node) => {
    for (const other of list) graph.updateEdge(node, other, ({ weight = 0 }) => ({ weight: weight + 1 }));
  });
  const stream = new Random(1, 'order');
  const expected = louvain.detailed(graph, {
    resolution: THRESHOLDS.resolution,
    rng: () => stream.uniform(),
  });
  const found = louvainOn({ neighbours: Int32Array.from(lists.flat()), degree }, 2, new Random(1, 'order'));
  assert.ok(expected.count > 5);
  assert.equal([...found.communities], Object.values(expected.communities));
  assert.is(found.modularity, expected.modularity);
});

test.run();
