// Writes penguins.csv in the current folder, from the npm package vega-datasets.
import { readFileSync, writeFileSync } from 'node:fs';

const COLUMNS = {
  species: 'Species',
  island: 'Island',
  bill_length_mm: 'Beak Length (mm)',
  bill_depth_mm: 'Beak Depth (mm)',
  flipper_length_mm: 'Flipper Length (mm)',
  body_mass_g: 'Body Mass (g)',
  sex: 'Sex',
};
const birds = JSON.parse(readFileSync('node_modules/vega-datasets/data/penguins.json', 'utf8'));
// One unknown sex is written as a full stop.
const cell = (value) => (value === null || value === '.' ? 'NA' : value);
const lines = birds.map((bird) => Object.values(COLUMNS).map((name) => cell(bird[name])));
writeFileSync('penguins.csv', [Object.keys(COLUMNS), ...lines].join('\n') + '\n');
