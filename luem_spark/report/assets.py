"""The report's style sheet and its script.

Both are the same in every report, and hold none of the user's text. The page's security policy allows this one script,
by its hash. The script reads names from the page and writes them back only as text.
"""

import base64
import hashlib

CSS = """
body { font: 15px/1.55 system-ui, -apple-system, "Segoe UI", sans-serif; color: #1f2933; background: #fff; margin: 0 }
main { max-width: 1120px; margin: 0 auto; padding: 32px 28px 60px }
h1 { font-size: 28px; line-height: 1.25; margin: 0 0 4px; overflow-wrap: anywhere }
h2 { font-size: 18px; margin: 42px 0 2px }
p { margin: 4px 0 14px; overflow-wrap: anywhere }
.quiet, footer, small, em { color: #5f6b78 }
.quiet, footer { font-size: 14px }
.cards { display: flex; flex-wrap: wrap; gap: 12px; margin: 18px 0 }
.card { flex: 1 1 130px; border: 1px solid #dde2e8; border-radius: 8px; padding: 12px 16px; color: #5f6b78 }
.card { line-height: 1.35; overflow-wrap: anywhere }
.card b { display: block; font-size: 26px; color: #1f2933 }
.chosen { display: flex; flex-wrap: wrap; gap: 6px; margin: 14px 0 18px }
.chosen a { background: #eaf1fb; border-radius: 14px; padding: 2px 11px; color: #17406f; text-decoration: none }
.note { background: #fff8e6; border-left: 3px solid #d9b310; padding: 8px 14px }
.rows, .picture { overflow: auto }
.rows { margin-top: 10px }
.rows:has(tr:nth-child(40)) { max-height: 640px; border-bottom: 2px solid #dde2e8 }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums }
thead th { color: #5f6b78; font-weight: 600; font-size: 13px; position: sticky; top: 0; background: #fff }
th, td { padding: 5px 12px; border-bottom: 1px solid #edf0f3; overflow-wrap: anywhere }
thead th, td[style$="right"], .number { white-space: nowrap }
.rows td:not([style$="right"]) { min-width: 7em }
svg { width: 100%; min-width: 680px; height: auto; display: block }
footer { margin-top: 44px; border-top: 1px solid #dde2e8; padding-top: 14px; overflow-wrap: anywhere }

.long { max-height: 85vh; overflow: auto; border-bottom: 2px solid #dde2e8 }
.roster th, .roster td { text-align: left; vertical-align: baseline; padding: 5px 8px }
.roster .number { text-align: right }
.roster thead th:first-child { width: 2.5em }
.roster tbody { scroll-margin-top: 40px }
.roster tbody th { font-weight: 600; min-width: 9em }
.roster tbody td:not(.number) { font-size: 14px; min-width: 7em }
.roster small, .roster em { font-weight: 400; font-size: 12px }
.roster summary { cursor: pointer }
.roster button { all: unset; cursor: pointer; outline: revert }
.roster [aria-sort] { color: #1f2933 }
.roster [aria-sort=ascending] button::after { content: " \\25B2" }
.roster [aria-sort=descending] button::after { content: " \\25BC" }
.roster tbody:has(details[open]), .roster tbody:target { background: #f6f8fb }
.roster tbody:not(:has(details[open])) .people { display: none }
.people h3 { font-size: 13px; color: #5f6b78; margin: 6px 0 2px }
.people ul { list-style: none; margin: 0 0 8px; padding: 0 }
.people li { break-inside: avoid }
.alone { font-weight: 700 }
.found { background: #ffe9a8 }
#finder input { font: inherit; padding: 7px 12px; border: 1px solid #aab4c0; border-radius: 6px }
#finder input { width: 100%; max-width: 26em; box-sizing: border-box }
#finder ul { list-style: none; padding: 0; margin: 8px 0; overflow-wrap: anywhere }
#finder a { color: #2563b8 }

@media screen and (max-width: 860px) {
  main { padding: 18px 14px 40px }
  h1 { font-size: 21px }
  .cards { gap: 8px; margin: 12px 0 }
  .card { flex-basis: 80px; padding: 8px 10px; font-size: 12px }
  .card b { font-size: 19px; white-space: nowrap }
  .chosen { font-size: 13px; gap: 4px }
  .roster, .roster thead, .roster tbody, .people, .people td { display: block }
  .roster tr:not(.people) { display: flex; flex-wrap: wrap; align-items: baseline; gap: 0 14px; padding: 7px 0 }
  .roster thead:not(:has(button)) { display: none }
  .roster thead tr::before { content: "Sort by"; font-size: 13px }
  .roster thead th:nth-child(n) { position: static; width: auto }
  .roster thead button { text-decoration: underline; padding: 4px 0; display: block }
  .roster tbody { border-top: 1px solid #dde2e8 }
  .roster th, .roster td { padding: 0; border: 0 }
  .roster tbody th { flex: 1 0 80% }
  .roster td[data-title]::before { content: attr(data-title) " "; color: #5f6b78; font-size: 12px }
  .roster tbody td:not(.number) { min-width: 0 }
}

@media print {
  @page { margin: 14mm }
  body, .quiet { font-size: 12px }
  .card { flex-basis: 90px; padding: 8px 10px }
  .card b { font-size: 19px }
  thead { break-inside: avoid }
  thead th { position: static }
  /* Chromium repeats a table's head on each page only if it holds no buttons. */
  .roster button { display: contents }
  main { padding: 0 }
  section:not(#roster), .roster tr:not(.people) { break-inside: avoid }
  .rows, .long { max-height: none !important; overflow: visible }
  svg { min-width: 0 }
  .screen { display: none }
  .roster summary { list-style: none }
  .roster th, .roster td { padding: 3px 4px }
  .roster tbody td:not(.number), .roster small, thead th { font-size: 10px }
}
"""

SCRIPT = """
"use strict";
const MOST_FOUND = 10;
const MOST_SEEDS_NAMED = 8;
const section = document.getElementById("roster");
const table = section.querySelector("table");
const seeds = [...table.tBodies];

// Sorting. A first click puts the largest numbers first, and text or ranks in their natural order.
const collator = new Intl.Collator(undefined, { numeric: true, sensitivity: "base" });
const titles = [...table.tHead.rows[0].cells];

function sortBy(title) {
  const isNumeric = title.classList.contains("number");
  const before = title.getAttribute("aria-sort");
  const descending = before ? before === "ascending" : isNumeric && title.cellIndex > 0;
  const keyed = seeds.map(seed => ({ seed, text: seed.rows[0].cells[title.cellIndex].textContent }));
  const number = text => Number(text.replaceAll(",", ""));
  const compare = (a, b) => (isNumeric ? number(a) - number(b) : collator.compare(a, b));
  const known = keyed.filter(row => row.text !== "-");
  known.sort((a, b) => (descending ? compare(b.text, a.text) : compare(a.text, b.text)));
  for (const row of [...known, ...keyed.filter(row => row.text === "-")]) table.append(row.seed);
  for (const other of titles) other.removeAttribute("aria-sort");
  title.setAttribute("aria-sort", descending ? "descending" : "ascending");
}

for (const title of titles) {
  const button = document.createElement("button");
  button.textContent = title.textContent;
  button.addEventListener("click", () => sortBy(title));
  title.replaceChildren(button);
}
titles[0].setAttribute("aria-sort", "ascending");

// Searching. It ignores case, accents and the order of the words.
const finder = document.getElementById("finder");
const box = finder.querySelector("input");
const results = finder.querySelector("ul");
const plain = text => text.normalize("NFD").replace(/\\p{M}/gu, "").toLowerCase();
let everybody = null;

// A person has an entry under each of their seeds, and a seed has one for itself.
function indexPeople() {
  const people = new Map();
  for (const entry of seeds.flatMap(seed => [...seed.querySelectorAll(".name, li")])) {
    const id = (entry.querySelector("small") || entry).textContent;
    if (!people.has(id)) people.set(id, { id: plain(id), text: plain(entry.textContent), entries: [] });
    people.get(id).entries.push(entry);
  }
  return [...people.values()];
}

function linkTo(entry) {
  const seed = entry.closest("tbody");
  const link = document.createElement("a");
  link.href = "#" + seed.id;
  link.append(...seed.querySelector(".name").cloneNode(true).childNodes);
  link.addEventListener("click", event => {
    event.preventDefault();
    seed.querySelector("details")?.setAttribute("open", "");
    table.querySelector(".found")?.classList.remove("found");
    entry.classList.add("found");
    entry.scrollIntoView({ block: "center" });
  });
  return link;
}

function line(...parts) {
  const item = document.createElement("li");
  item.append(...parts);
  return item;
}

function describe(person) {
  const asSeed = person.entries.find(entry => entry.matches(".name"));
  const name = (asSeed || person.entries[0]).cloneNode(true).childNodes;
  if (asSeed) return line(...name, " is a seed: ", linkTo(asSeed));
  const links = person.entries.slice(0, MOST_SEEDS_NAMED).flatMap(entry => [", ", linkTo(entry)]).slice(1);
  const more = person.entries.length - MOST_SEEDS_NAMED;
  return line(...name, ` ${section.dataset.relation} `, ...links, more > 0 ? ` and ${more} more` : "");
}

function search() {
  const query = plain(box.value).trim();
  if (!query) return results.replaceChildren();
  everybody ??= indexPeople();
  const words = query.split(/[\\s,]+/);
  const found = everybody.filter(person => words.every(word => person.text.includes(word)));
  found.sort((a, b) => (b.id === query) - (a.id === query));
  results.replaceChildren(...found.slice(0, MOST_FOUND).map(describe));
  if (!found.length) results.append(line(results.dataset.nobody));
  const more = found.length - MOST_FOUND;
  if (more > 0) results.append(line(`${more.toLocaleString("en")} more match. Type more of the name.`));
}

box.addEventListener("input", search);
finder.hidden = false;
"""

_SCRIPT_HASH = base64.b64encode(hashlib.sha256(SCRIPT.encode()).digest()).decode()
SECURITY_POLICY = f"default-src 'none'; style-src 'unsafe-inline'; script-src 'sha256-{_SCRIPT_HASH}'"
