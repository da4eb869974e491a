"""The page's style sheet."""

from riskfair.report.geometry import BAR, HELD, INK, MUTED, NOTHING

STYLE = (
    f":root {{ --held: {HELD}; --bar: {BAR}; --nothing: {NOTHING}; --ink: {INK}; --muted: {MUTED}; }}"
    + """
* { box-sizing: border-box; print-color-adjust: exact; -webkit-print-color-adjust: exact; }
body { margin: 0; color: var(--ink); background: #fff; font: 16px/1.5 system-ui, sans-serif; }
main { max-width: 68rem; margin: auto; padding: 1.5rem 1rem 3rem; overflow-wrap: break-word; }
h1 { margin: 0 0 .5rem; font-size: 1.6rem; line-height: 1.25; }
h2 { margin: 2.2rem 0 .5rem; font-size: 1.25rem; break-after: avoid; }
h3 { margin: 0 0 .3rem; font-size: 1.05rem; break-after: avoid; }
p { max-width: 48rem; margin: .6rem 0; }
summary { color: var(--held); cursor: pointer; }
.note { color: var(--muted); font-size: .9rem; }
.caution { padding: .5rem .8rem; border-left: 4px solid var(--nothing); background: #fdf1e8; }

.rows { margin: .6rem 0; }
.rows > div { display: grid; grid-template-columns: 12rem minmax(0, 1fr); gap: .15rem 1rem; padding: .45rem 0;
  border-top: 1px solid #e3e8ee; break-inside: avoid; }
.rows dt { font-weight: 600; }
.rows dd, .rows p { margin: 0; }
.rows p + p { margin-top: .25rem; }
.rows small { color: var(--muted); font-size: .85rem; font-weight: 400; }
.plan > div { padding: .7rem 0; }
.plan dt small { display: block; }
.bundle { display: flex; flex-wrap: wrap; gap: .35rem; margin: 0; padding: 0; list-style: none; }
.bundle li { min-width: 0; padding: .15rem .6rem; border-radius: 6px; background: #e3eefa; }
.bundle.left li { background: #f0f2f4; color: var(--muted); }

.tiles, .cards { display: grid; gap: .8rem; margin: 1rem 0; }
.tiles { grid-template-columns: repeat(auto-fit, minmax(9.5rem, 1fr)); }
.tiles div { padding: .7rem .9rem; border-radius: 8px; background: #eef3f9; font-size: .9rem; }
.tiles b { display: block; font-size: 1.5rem; }
.cards { grid-template-columns: repeat(auto-fill, minmax(min(19rem, 100%), 1fr)); }
.cards.even { grid-template-columns: repeat(auto-fill, minmax(min(28rem, 100%), 1fr)); }
/* Side by side only where both fit whole. */
.pair { display: flex; flex-wrap: wrap; gap: 1rem 2.5rem; margin: 1rem 0; }
.pair > * { flex: 1 1 auto; min-width: 0; }
.cards > * { min-width: 0; }
article { display: flex; flex-direction: column; padding: .8rem 1rem; border: 1px solid #d8dee6;
  border-radius: 8px; font-size: .93rem; break-inside: avoid; }
article p { margin: 0 0 .6rem; }
article svg { margin-top: auto; }

.scroll { overflow-x: auto; }
.scroll + .scroll { margin-top: 1rem; }
table { border-collapse: separate; border-spacing: 0; font-size: .875rem;
  font-variant-numeric: tabular-nums; }
.pair table { width: 100%; }
th, td { padding: .25rem .5rem; border-bottom: 1px solid #e3e8ee; text-align: right; overflow-wrap: normal; }
td { white-space: nowrap; }
thead th { border-color: var(--muted); vertical-align: bottom; }
th bdi, td bdi { display: inline-block; max-width: min(14rem, 34vw); overflow-wrap: break-word;
  white-space: normal; }
.matrix thead bdi { max-width: 6rem; }
tr > :first-child { position: sticky; left: 0; padding-left: 0; background: #fff; text-align: left; }
tbody th { font-weight: 400; }
.matrix td { min-width: 2.4rem; padding: .2rem .35rem; border: 1px solid #fff; text-align: center; }
.matrix thead th:not(:first-child) { text-align: center; }
.upright { font-size: .75rem; }
.upright td { min-width: 2rem; padding: .2rem; }
.upright thead bdi { writing-mode: vertical-rl; rotate: 180deg; width: auto; height: max-content;
  max-height: 9rem; text-align: left; }
.matrix .held { background: var(--held); color: #fff; font-weight: 700; }
.matrix .envied { outline: 2px solid var(--nothing); outline-offset: -2px; font-weight: 700; }
.matrix small { font-size: 1em; font-weight: 400; }
.matrix th small { color: var(--muted); }
.loads :is(td, th):is(:nth-child(2), :nth-child(6)) { text-align: left; }
.loads .missed { background: #fdf1e8; font-weight: 700; }
.loads svg { width: 8rem; height: .9rem; }
.s1 { background: #f3f5f7; } .s2 { background: #e5e8ec; } .s3 { background: #d5dae0; }
.s4 { background: #c3cad3; }

svg { display: block; width: 100%; max-width: 30rem; }
svg text { fill: var(--muted); font-size: 11px; text-anchor: middle; }
svg .end { text-anchor: end; }
svg .bar { fill: var(--bar); }
svg .nothing { fill: var(--nothing); }
svg .axis { stroke: var(--muted); stroke-width: .7; }
svg .grid { stroke: #e3e8ee; }
svg .expected, svg .share { stroke: var(--ink); stroke-width: 1.5; }
svg .share { stroke-dasharray: 1.5 2.5; }
svg .value, svg .bound { fill: none; stroke: var(--held); stroke-width: 2; }
svg .bound { stroke: var(--nothing); }
.key { margin-right: .9rem; white-space: nowrap; }
.key::before { content: ""; display: inline-block; height: .9em; margin-right: .35em; vertical-align: -.1em;
  border-left: .7em solid var(--bar); }
.key.nothing::before, .key.bound::before { border-color: var(--nothing); }
.key.value::before { border-color: var(--held); }
.key.expected::before { border-left: 2px solid var(--ink); }
.key.share::before { border-left: 2px dotted var(--ink); }

@media (max-width: 40rem) { .rows > div { grid-template-columns: minmax(0, 1fr); }
  .plan dt small { display: inline; margin-left: .3rem; } }
@media (max-width: 30rem) { th, td, .matrix td { padding: .25rem .22rem; } table { font-size: .78rem; }
  thead th { font-weight: 500; }
  .matrix small { display: block; }
  .loads :is(td, th):last-child, .figures thead { display: none; }
  .figures tr { display: grid; grid-template-columns: repeat(4, 1fr); border-top: 1px solid #e3e8ee; }
  .figures tbody th { grid-column: 1 / -1; border: 0; font-weight: 600; }
  .figures td { padding: 0 0 .3rem; border: 0; text-align: left; white-space: normal; }
  .figures td::before { content: attr(data-label); display: block; color: var(--muted); } }
@media print { body { font-size: 12px; } .scroll { overflow: visible; } .matrix { font-size: 8px; }
  .matrix td { min-width: 0; } }
"""
)
