"""The report's look, on a screen, on a phone and on paper."""

STYLESHEET = """
:root { color-scheme: light; --ink: #1f2933; --grey: #5f6b76; --rule: #d9dee3; --blue: #0072b2; }
* { box-sizing: border-box; }
body { margin: 0 auto; padding: 2.5rem 1.25rem 4rem; max-width: 52rem; color: var(--ink); background: #fff;
  font: 16px/1.5 system-ui, -apple-system, "Segoe UI", Roboto, Helvetica, Arial, sans-serif;
  overflow-wrap: break-word; }
h1 { margin: 0 0 1rem; font-size: 2rem; line-height: 1.2; }
h2 { margin: 2.75rem 0 1rem; padding-bottom: .3rem; font-size: 1.3rem; border-bottom: 1px solid var(--rule); }
h3, summary { margin: 0; font-size: 1.05rem; font-weight: 650; }
p { margin: .3rem 0 .6rem; }
code { padding: 0 .25em; font-size: .9em; background: #0000000f; border-radius: 3px; }
.product, .note, summary span { color: var(--grey); font-size: .875rem; font-weight: 400; }
#verdict, #warnings { padding: .7rem 1.1rem; border-left: 4px solid var(--blue); background: #eef6fb; }
#verdict p { font-size: 1.075rem; font-weight: 500; }
#warnings { margin-top: 1rem; border-color: #e69f00; background: #fdf6e5; }
#warnings h2 { margin: 0; padding: 0; border: 0; font-size: 1rem; }
#warnings ul { margin: .3rem 0; padding-left: 1.2rem; }
figure { margin: 0 0 2.5rem; }
img { display: block; width: 100%; max-width: 46rem; height: auto; margin: .5rem 0; }
.table { margin-bottom: 1.5rem; }
summary { cursor: pointer; }
/* A shadow shows while a table goes on to the right, so that a cut number is not taken for a whole one. */
.scroll { overflow: auto; background: linear-gradient(#fff, #fff) right / 2rem 100% no-repeat local,
  linear-gradient(to left, #1f293366, #1f293300) right / 1.5rem 100% no-repeat scroll; }
details .scroll { max-height: 75vh; }
table { border-collapse: collapse; font-size: .875rem; font-variant-numeric: tabular-nums; }
th, td { padding: .25rem .6rem; text-align: left; border-bottom: 1px solid var(--rule); }
th { position: sticky; top: 0; vertical-align: bottom; background: #f2f4f6; }
td { white-space: pre; unicode-bidi: isolate; }
td.long { min-width: 14rem; white-space: pre-wrap; overflow-wrap: anywhere; }
.number { text-align: right; }
dl { display: grid; grid-template-columns: 13rem minmax(0, 1fr); gap: .35rem 1rem; margin: 0;
  font-size: .925rem; }
dt { font-weight: 600; }
dd { margin: 0; }
@media (max-width: 36rem) {
  body { padding: 1.25rem .75rem; }
  h1 { font-size: 1.6rem; }
  table { font-size: .75rem; }
  th, td { padding: .2rem .35rem; }
  #settings dl { grid-template-columns: 10rem minmax(0, 1fr); }
  #glossary dl { display: block; }
  #glossary dd { margin-bottom: .6rem; }
}
@media print {
  @page { margin: 16mm; }
  body { max-width: none; padding: 0; font-size: 10.5pt; }
  figure, tr, #verdict, #settings { break-inside: avoid; }
  h2, h3, summary, .table > p:first-of-type { break-after: avoid; }
  img { width: auto; max-width: 100%; max-height: 205mm; }
  .scroll, details .scroll { overflow: visible; max-height: none; background: none; }
  table { font-size: 8pt; }
  th { position: static; }
  th, td { padding: 1pt 4pt; }
  td, td.long { min-width: 0; white-space: pre-wrap; }
  .wide table { font-size: 5pt; }
  .wide th, .wide td { padding: 1pt; }
  details.prominent::details-content { content-visibility: visible; }
  details:not(.prominent):not([open]) > summary::after { content: " · unfold it on screen to print it";
    color: var(--grey); font-size: .875rem; font-weight: 400; }
}
"""
