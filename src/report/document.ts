/** report.html: one file, with nothing to fetch. Its policy lets only its own script run, and it reads well without. */
import { gzipSync, strFromU8, strToU8 } from 'fflate';
import type { GroupContent, ReportContent } from './content.js';
import { Html, html } from './html.js';
import { scriptHash, scriptSource } from './script-source.generated.js';
import type { Sample } from './rows/sample.js';
import { reportBody } from './sections/body.js';
import { REPORT_STYLE } from './style.js';

export const WIDTH = 960;
/** Just under the 5 MB that any mail takes. */
const MOST_BYTES = 4.95e6;

const bytesOf = (text: string): number => new TextEncoder().encode(text).length;

/** JSON in which no text can close the element or open a comment. */
const embedded = (value: unknown): Html => new Html(JSON.stringify(value).replaceAll('<', '\\u003c'));

/** The model and every row's label, from which the script draws other cuts and makes its downloads. It is gzipped JSON in base 64. */
function packed({ findings, unusual, labels }: GroupContent): Html {
  const bytes = gzipSync(strToU8(JSON.stringify({ findings, unusual, labels })), { mtime: 0 });
  return html`<script type="application/gzip" id="fit">${new Html(btoa(strFromU8(bytes, true)))}</script>`;
}

/** `document` is any DOM, for the plots to be built in. */
export function reportDocument(content: ReportContent, document: Document): string {
  const { source } = content.findings;
  const body = reportBody(content, { document, width: WIDTH, isLive: false, isOnPage: false });
  const fit = content.sample && packed(content);
  const textWith = (sample: Sample | undefined): string =>
    html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-${scriptHash}'">
<title>cwtfa: ${source}</title>
<style>${new Html(REPORT_STYLE)}</style>
</head>
<body>
<header><h1>cwtfa report on ${source}</h1></header>
<main>${body}</main>
<script type="application/json" id="sample">${embedded(content.sample ? { profiles: content.profiles, sample } : {})}</script>
<script>${new Html(scriptSource)}</script>
${fit}
</body>
</html>
`.markup;
  const whole = textWith(content.sample);
  let excess = bytesOf(whole) - MOST_BYTES;
  if (excess <= 0 || !content.sample) return whole;
  // The columns that can be plotted take the room that is left. The model and the labels are never cut.
  const { columns, columnsLeftOut } = content.sample;
  let kept = columns.length;
  while (excess > 0 && kept > 2) excess -= bytesOf(embedded(columns[--kept]).markup);
  return textWith({
    ...content.sample,
    columns: columns.slice(0, kept),
    columnsLeftOut: columnsLeftOut + columns.length - kept,
  });
}
