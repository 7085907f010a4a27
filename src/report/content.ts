/** All that a report is drawn from, as plain data that can leave a worker. */
import { everyColumn } from '../data/outside.js';
import { labelsOf } from './rows/labels.js';
import type { RowLabels } from './rows/labels.js';
import type { Findings } from './findings.js';
import type { Fitted } from './fitted.js';
import { isForPrediction } from './held-out.js';
import { profilesOf } from './populations/profiles.js';
import type { Profiles } from './populations/profiles.js';
import { sampleOf } from './rows/sample.js';
import type { Sample } from './rows/sample.js';
import { worstOutliers } from './rows/unusual.js';
import type { UnusualRow } from './rows/unusual.js';

export interface GroupContent {
  readonly findings: Findings;
  readonly profiles: Profiles;
  readonly sample: Sample;
  readonly unusual: UnusualRow[];
  readonly labels: RowLabels;
}

/** A model that was fitted to predict has no groups to show. */
export type ReportContent = GroupContent | { readonly findings: Findings; readonly sample?: undefined };

export async function contentOf(fitted: Fitted, findings: Findings): Promise<ReportContent> {
  if (isForPrediction(findings.summary)) return { findings };
  const { profiles, columns } = profilesOf(findings.summary);
  const unusual = worstOutliers(fitted);
  const sample = await sampleOf(
    fitted,
    findings.populations.sizes,
    columns,
    unusual.map(({ row }) => row),
  );
  return { findings, profiles, sample, unusual, labels: labelsOf(fitted, everyColumn(fitted.data)) };
}
