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
figure { margin: 16px 0 24px; }
figcaption { margin-top: 10px; }
code span { display: inline-block; }
.legend { display: flex; flex-wrap: wrap; gap: 0 16px; margin: 0; font-size: 0.875rem; }
.scroll { position: relative; overflow-x: auto; }
.scroll .plot { max-width: none; }
table { border-collapse: collapse; font-size: 0.9rem; font-variant-numeric: tabular-nums; }
th, td { padding: 5px 10px; border-bottom: 1px solid var(--line); white-space: nowrap; }
thead th { color: var(--soft); font-weight: 600; }
tbody th { font-weight: 400; }
.text { text-align: left; }
.number { text-align: right; }
details { margin: 6px 0; }
summary { cursor: pointer; }
pre { margin: 0; padding: 12px; border-radius: 8px; background: var(--wash); font-size: 0.85rem; white-space: pre-wrap; }
.narrow { display: none; }
@media (max-width: 600px) {
  .narrow { display: block; }
  .wide { display: none; }
  th, td { padding-inline: 5px; font-size: 0.82rem; }
  h2.headline { font-size: 1.6rem; }
}
:focus-visible { outline: 3px solid #56b4e9; outline-offset: 2px; }
`;
