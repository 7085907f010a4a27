/** All that a report is drawn from, as plain data that can leave a worker. */
import type { Findings } from './findings.js';
import type { Fitted } from './fitted.js';
import { sampleOf } from './rows/sample.js';
import type { Sample } from './rows/sample.js';
import { worstOutliers } from './rows/unusual.js';
import type { UnusualRow } from './rows/unusual.js';

export interface ReportContent {
  readonly findings: Findings;
  readonly sample: Sample;
  readonly unusual: UnusualRow[];
}

export const contentOf = (fitted: Fitted, findings: Findings): ReportContent => ({
  findings,
  sample: sampleOf(fitted, findings.populations.sizes),
  unusual: worstOutliers(fitted),
});
