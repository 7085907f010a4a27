/** The end of `fit` and `refine`: the files of `--out`, and the summary or the JSON. */
import { basename } from 'node:path';
import type { Command } from 'commander';
import manifest from '../../package.json' with { type: 'json' };
import type { Analysis } from '../api/fit-scaled.js';
import { counted, listOf } from '../errors.js';
import type { Selection } from '../files/selection/selection.js';
import type { SavedModel } from '../model/saved/format.js';
import { noted } from '../notes.js';
import { findingsOf, searchedFit } from '../report/findings.js';
import type { Findings } from '../report/findings.js';
import { fittedFile } from '../report/fitted.js';
import { candidatesCsv, coefficientsCsv, rowsCsv } from '../report/output/exports.js';
import { criteriaCsv, criteriaMarkdown } from '../report/output/criteria.js';
import { parametersCsv, parametersMarkdown } from '../report/output/parameters.js';
import { conditionsCsv, markersCsv, sharesCsv } from '../report/output/populations.js';
import { toJson } from '../report/output/text-files.js';
import { joinWords } from '../report/text.js';
import type { RowTable } from '../results/rows/row-sinks.js';
import type { AcrossPopulations } from '../results/types.js';
import { addRowsFlag } from './flags.js';
import type { RowsFlag } from './flags.js';
import { earlierFigures, folderForPartial, needs, writeOutputs } from './output-folder.js';
import { uninterrupted } from './progress.js';
import { print, warn } from './streams.js';
import { summarise } from './summary.js';

export interface OutputFlags extends RowsFlag {
  out?: string | undefined;
  json?: boolean | undefined;
  candidates?: boolean | undefined;
  quiet?: boolean | undefined;
  tables?: boolean | undefined;
  figures?: boolean | undefined;
}

export const OUTPUT_KEYS = ['out', 'json', 'candidates', 'quiet', 'rowsFormat', 'tables', 'figures'] as const;

/** For a run without `--out`. */
export function warnOfIdleFlags({ rowsFormat = 'csv', tables, figures }: OutputFlags): void {
  const idle = [rowsFormat !== 'csv' && '--rows-format', tables && '--tables', figures && '--figures'];
  warn(idle.flatMap((flag) => (flag ? `${flag} has no effect without --out.` : [])));
}

export interface Run {
  readonly fit: Analysis;
  readonly selection: Selection;
  /** The results of each part of the selection. */
  readonly tables: RowTable[];
  readonly files: string[];
  readonly commandWith: (changes: object) => string;
  readonly seconds: { read: number; fit: number };
}

export const addOutputFlags = (command: Command): Command =>
  addRowsFlag(
    command
      .optionsGroup('Output:')
      .option('--out <folder>', 'write model.json, rows.csv, report.html and the tables of the result')
      .option(
        '--tables',
        'write criteria and parameters as CSV and Markdown (default: where the sizes are named)',
      )
      .option('--figures', "write the report's figures as SVG files")
      .option('--json', 'print the result, or the error, as JSON')
      .option('--quiet', 'show no progress'),
  );

const nameOfData = (files: string[]): string =>
  listOf(
    files.map((file) => (file === '-' ? 'standard input' : basename(file))),
    2,
  );

export const shareFiles = (
  folder: string,
  model: SavedModel,
  across: AcrossPopulations,
): Parameters<typeof writeOutputs>[1] => ({
  ...(needs(folder, 'shares.csv', across.shares !== undefined) && { 'shares.csv': sharesCsv(model, across) }),
  ...(needs(folder, 'conditions.csv', across.conditionTests !== undefined) && {
    'conditions.csv': conditionsCsv(model, across),
  }),
});

function inWords(names: string[]): string {
  const others = names.filter((name) => !name.endsWith('.svg'));
  return joinWords([
    ...others,
    ...(others.length < names.length ? [counted(names.length - others.length, 'figure')] : []),
  ]);
}

/** Returns what the user is to be told. What concerns an earlier run is told even with `quiet`. */
async function save(
  out: string,
  { fit, selection, tables }: Run,
  findings: Findings,
  { quiet, rowsFormat = 'csv', figures = false, ...flags }: OutputFlags,
): Promise<string[]> {
  const { figuresIn, writeReport } = await import('../report/write.js');
  const { summary, settings } = fit;
  const { model, candidates, markers, partial } = summary;
  const folder = partial ? folderForPartial(out) : out;
  const parquet =
    needs(folder, 'rows.parquet', rowsFormat === 'parquet') &&
    (await import('../report/output/rows-parquet.js'));
  const hasTables = flags.tables ?? summary.search.method === 'grid';
  const report = await writeReport(fittedFile(fit, selection), findings);
  const { written, replaced } = writeOutputs(folder, {
    'model.json': [toJson(model)],
    'candidates.csv': candidatesCsv(candidates),
    ...(needs(folder, 'coefficients.csv', model.response !== null) && {
      'coefficients.csv': coefficientsCsv(summary),
    }),
    ...(needs(folder, 'criteria.csv', hasTables) && {
      'criteria.csv': criteriaCsv(searchedFit(findings)),
      'criteria.md': criteriaMarkdown(searchedFit(findings)),
    }),
    ...(needs(folder, 'parameters.csv', hasTables || settings.bootstrap !== undefined) && {
      'parameters.csv': parametersCsv(summary),
      'parameters.md': parametersMarkdown(summary),
    }),
    ...(needs(folder, 'markers.csv', settings.goal === 'groups') && {
      'markers.csv': markersCsv(model, markers),
    }),
    ...shareFiles(folder, model, summary),
    ...(needs(folder, 'rows.csv', rowsFormat === 'csv') && { 'rows.csv': rowsCsv(selection, tables, model) }),
    ...(parquet && { 'rows.parquet': parquet.rowsParquet(selection, tables, model) }),
    'report.html': [report],
    ...((figures || earlierFigures(folder).length > 0) && figuresIn(report)),
  });
  return [
    !quiet && `Wrote ${inWords(written)} to ${folder}.`,
    folder !== out && `The finished run in ${out} is kept, and this partial result is in ${folder}.`,
    replaced.length > 0 && `Replaced the earlier ${inWords(replaced)} in ${folder}.`,
  ].filter((message) => message !== false);
}

export async function deliver(run: Run, flags: OutputFlags): Promise<void> {
  const { fit, selection, files, commandWith, seconds } = run;
  warn(fit.summary.notes);
  const findings = findingsOf(fittedFile(fit, selection), nameOfData(files), commandWith);
  if (fit.summary.partial) process.exitCode = 1;
  // Neither a closed pipe nor a full disk may cost the user the other kind of output.
  const saved = flags.out === undefined ? undefined : save(flags.out, run, findings, flags);
  await uninterrupted(saved?.catch(() => undefined));
  const { rows, notes, classTable, populations, nextCommand } = findings;
  await print(
    flags.json
      ? toJson({
          version: manifest.version,
          seed: fit.settings.seed,
          ...fit.summary,
          ...noted(notes),
          parts: fit.refinement?.parts,
          rows,
          ari: classTable?.ari,
          populationAri: populations.classTable?.ari,
          nextCommand,
          seconds,
        })
      : summarise(findings, seconds.fit, flags.candidates),
  ).finally(() => saved);
  warn((await saved) ?? []);
}
