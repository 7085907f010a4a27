/** The report's style sheet, which the browser page builds on. */
export const REPORT_STYLE = `
:root { --ink: #1c2530; --soft: #55616e; --line: #dde3e9; --wash: #f3f6f9; --accent: #005a8f; color-scheme: light; }
* { box-sizing: border-box; }
body { margin: 0; color: var(--ink); background: white; font: 16px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
main, header { max-width: 1000px; margin: 0 auto; padding: 0 20px; }
main { padding-bottom: 48px; }
header { padding-top: 28px; }
h1 { margin: 0; font-size: 1rem; font-weight: 600; color: var(--soft); }
h2 { margin: 44px 0 8px; font-size: 1.3rem; }
h2.headline { margin-top: 12px; font-size: 2rem; line-height: 1.2; }
h3 { margin: 16px 0 6px; font-size: 1rem; }
p { margin: 8px 0; }
.lead { max-width: 46em; font-size: 1.06rem; }
.small, figcaption { color: var(--soft); font-size: 0.875rem; }
.facts { display: flex; flex-wrap: wrap; gap: 10px; margin: 20px 0; }
.facts div { flex: 1 1 140px; padding: 10px 14px; border-radius: 8px; background: var(--wash); }
.facts dt { color: var(--soft); font-size: 0.82rem; }
.facts dd { margin: 0; font-size: 1.25rem; font-weight: 600; white-space: nowrap; }
.notice { margin: 16px 0; padding: 10px 16px; border-left: 4px solid #e69f00; border-radius: 4px; background: #fff8e8; font-size: 0.94rem; }
.notice h3 { margin: 0; }
.notice ul { margin: 2px 0; padding-left: 20px; }
.pair { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(340px, 100%), 1fr)); gap: 8px 32px; align-items: start; }
.pair > * { min-width: 0; }
.pair > .scroll { margin-top: 16px; }
.panels { display: flex; flex-wrap: wrap; gap: 4px; }
.beside { display: flex; flex-wrap: wrap; gap: 8px 24px; align-items: start; }
figure { margin: 16px 0 24px; }
figcaption { margin-top: 10px; }
code span { display: inline-block; }
.legend { display: flex; flex-wrap: wrap; gap: 0 16px; margin: 0 0 6px; font-size: 0.875rem; }
/* A shadow marks each side to which a table scrolls. The white covers move with the table, and hide it at the ends. */
.scroll { position: relative; overflow-x: auto; background: linear-gradient(to right, white 40%, transparent) left / 48px 100% no-repeat local, linear-gradient(to left, white 40%, transparent) right / 48px 100% no-repeat local, linear-gradient(to right, #1c253066, transparent) left / 16px 100% no-repeat scroll, linear-gradient(to left, #1c253066, transparent) right / 16px 100% no-repeat scroll; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 10px; border-bottom: 1px solid var(--line); white-space: nowrap; }
thead th { color: var(--soft); font-weight: 600; }
tbody th { font-weight: 400; }
td, .number { text-align: right; }
.text { text-align: left; }
details { margin: 6px 0; }
summary { cursor: pointer; }
pre { margin: 0; padding: 12px; border-radius: 8px; background: var(--wash); font-size: 0.85rem; white-space: pre-wrap; }
.groups { margin: 20px 0 0; padding: 0; list-style: none; }
.groups li { display: grid; grid-template-columns: 270px 1fr; gap: 0 24px; align-items: center; padding: 9px 0; border-top: 1px solid var(--line); }
.groups li:last-child { border-bottom: 1px solid var(--line); }
.groups p { margin: 0; }
.bar, .bar span { display: block; height: 7px; min-width: 2px; border-radius: 4px; }
.bar { margin: 3px 0; background: var(--line); }
#cutter { position: sticky; top: 0; z-index: 1; padding: 8px 0; background: white; font-size: 0.875rem; }
#cutter output, #cutter .downloads { display: inline-block; }
#cutter output { min-width: 9em; }
button.link { min-height: 0; padding: 0; border: 0; background: none; color: var(--accent); font: inherit; text-decoration: underline; cursor: pointer; }
.naming { display: flex; flex-wrap: wrap; gap: 2px 12px; margin-top: 4px; font-size: 0.875rem; }
.naming input, .controls [type=search] { width: 150px; padding: 4px 6px; border: 1px solid #9aa7b4; border-radius: 6px; color: var(--ink); font: inherit; }
.area { position: relative; touch-action: pan-y pinch-zoom; }
.area > svg { display: block; }
.tip, .chosen { position: absolute; pointer-events: none; }
.tip { width: max-content; max-width: min(320px, 100%); padding: 6px 9px; border: 1px solid #9aa7b4; border-radius: 6px; background: white; font-size: 0.78rem; line-height: 1.3; }
.tip :first-child { font-weight: 600; }
.chosen { width: 18px; height: 18px; margin: -9px; border: 2px solid var(--ink); border-radius: 50%; }
#cutter input { width: min(260px, 45vw); vertical-align: middle; accent-color: var(--accent); }
button.save { min-height: 24px; padding: 0; border: 0; background: none; color: var(--accent); font: inherit; font-size: 0.82rem; text-decoration: underline; cursor: pointer; }
.beside .save { flex-basis: 100%; text-align: left; }
.controls, .controls .columns { display: flex; flex-wrap: wrap; gap: 6px 18px; align-items: center; color: var(--soft); font-size: 0.875rem; }
.controls { margin-bottom: 12px; }
.controls select { max-width: 220px; padding: 5px 6px; border: 1px solid #9aa7b4; border-radius: 6px; background: white; color: var(--ink); font: inherit; }
.stack > * { margin-bottom: 14px; }
.stack td { white-space: normal; overflow-wrap: normal; }
td.cells, td.nearest { white-space: normal; }
td.cells span { display: inline-block; margin-right: 14px; }
td.cells strong { font-weight: 600; }
#outliers th[scope=row] { max-width: 30vw; overflow: hidden; text-overflow: ellipsis; }
a { color: var(--accent); }
[hidden], .narrow { display: none !important; }
@media screen and (max-width: 600px) {
  .narrow { display: block !important; }
  .groups li { grid-template-columns: 1fr; }
  .wide { display: none; }
  th, td { padding-inline: 5px; font-size: 0.82rem; }
  #outliers thead th { overflow-wrap: normal; white-space: normal; }
  h2.headline { font-size: 1.6rem; }
}
@media print {
  body { font-size: 11pt; print-color-adjust: exact; }
  main, header { padding: 0; }
  .controls, #cutter, .naming, .tip, .chosen, button:not(.link) { display: none; }
  .scroll { overflow: visible; background: none; }
  th, td { padding: 2px 5px; font-size: 8.5pt; }
  h2, h3, summary { break-after: avoid; }
  figure, tr, .groups li, .notice { break-inside: avoid; }
  figure:has(.panels) { break-inside: auto; }
}
:focus-visible { outline: 3px solid #56b4e9; outline-offset: 2px; }
`;
