// Collects the licences of the packages that the bundles contain, and checks that they run on every Node that we name.
import semver from 'semver';
import { fs } from 'zx';
import { bundledFiles } from './bundles.js';

export async function writeNotices(path) {
  const folders = new Set(
    [...bundledFiles].flatMap(
      (file) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(file.replace(/^\(disabled\):/, '')) ?? [],
    ),
  );
  const ours = (await fs.readJson('package.json')).engines.node;
  const packagesByText = new Map();
  for (const folder of [...folders].sort()) {
    const { name, license, engines } = await fs.readJson(`${folder}/package.json`);
    if (!semver.subset(ours, engines?.node ?? '*'))
      throw new Error(`${name} is bundled and needs Node ${engines.node}, but our engines say ${ours}.`);
    const files = (await fs.readdir(folder)).filter((file) => /^(licen[cs]e|notice)/i.test(file));
    const texts = await Promise.all(files.map((file) => fs.readFile(`${folder}/${file}`, 'utf8')));
    const text = texts.join('\n').trim() || `Licence: ${license}`;
    packagesByText.set(text, [...(packagesByText.get(text) ?? []), name]);
  }
  const sections = [...packagesByText].map(([text, names]) => `${names.join(', ')}\n\n${text}\n`);
  await fs.writeFile(path, sections.join(`\n${'='.repeat(80)}\n\n`));
}
