/** report.html: one file, with no script and nothing to fetch. */
import type { Findings } from './findings.js';
import type { Scatter } from './scatter.js';
import { Html, html } from './html.js';
import { reportBody } from './sections/body.js';
import { REPORT_STYLE } from './style.js';

const WIDTH = 960;

/** `document` is any DOM, for the plots to be built in. */
export function reportDocument(findings: Findings, scatter: Scatter, document: Document): string {
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>cwtfa: ${findings.source}</title>
<style>${new Html(REPORT_STYLE)}</style>
</head>
<body>
<header><h1>cwtfa report on ${findings.source}</h1></header>
<main>${reportBody(findings, scatter, { document, width: WIDTH, interactive: false })}</main>
</body>
</html>
`.markup;
}
