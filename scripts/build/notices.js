// Collects the licences of the packages that the bundles contain.
import { fs } from 'zx';
import { bundledFiles } from './bundles.js';

export async function writeNotices(path) {
  const folders = new Set(
    [...bundledFiles].flatMap(
      (file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file.replace(/^\(disabled\):/, '')) ?? [],
    ),
  );
  const packagesByText = new Map();
  for (const folder of [...folders].sort()) {
    const { name, license } = await fs.readJson(`${folder}/package.json`);
    const files = (await fs.readdir(folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    const texts = await Promise.all(files.map((file) => fs.readFile(`${folder}/${file}`, 'utf8')));
    const text = texts.join('\n').trim() || `Licence: ${license}`;
    packagesByText.set(text, [...(packagesByText.get(text) ?? []), name]);
  }
  const sections = [...packagesByText].map(([text, names]) => `${names.join(', ')}\n\n${text}\n`);
  await fs.writeFile(path, sections.join(`\n${'='.repeat(80)}\n\n`));
}
