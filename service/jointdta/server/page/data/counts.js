// One study's counts, laid out as they were read. Nothing is added up.

import { h, name } from "../dom.js";

const WIDEST = 8;
const SIGNS = { OUTCOME_POSITIVE: "+", OUTCOME_NEGATIVE: "−" };
const CELLS = ["++", "+−", "−+", "−−"]; // the test and then the reference: TP, FP, FN and TN
const REFERENCES = [
  ["+", "Reference +"],
  ["−", "Reference −"],
  [undefined, "No reference"],
];

function resultsOf(count, tests) {
  const pair = [count.test1, count.test2].map((outcome, index) => ({ test: index + 1, outcome }));
  return (count.results.length ? count.results : pair)
    .filter(({ outcome }) => SIGNS[outcome])
    .map(({ test, outcome, threshold }) => ({
      test: tests[test - 1] + (threshold === undefined ? "" : ` at ${threshold}`),
      sign: SIGNS[outcome],
    }));
}

/** Lines of cells for the columns Test to TN: one for each 2x2 table, and one for all other patterns. */
export function countsOf(study, tests) {
  const counts = study.counts.map((count) => ({
    results: resultsOf(count, tests),
    reference: SIGNS[count.reference],
    n: count.n,
  }));
  const isSimple = ({ results, reference }) => results.length === 1 && reference;
  const tables = Map.groupBy(counts.filter(isSimple), ({ results }) => results[0].test);
  const lines = [...tables].map(([test, own]) => [
    h("td", {}, name(test)),
    ...CELLS.map((cell) =>
      h("td.number", {}, own.find((c) => c.results[0].sign + c.reference === cell)?.n ?? "–"),
    ),
  ]);
  const joint = counts.filter((count) => !isSimple(count));
  if (joint.length || !lines.length) lines.push([h("td", { colSpan: 5 }, jointTables(joint))]);
  return lines;
}

/** A column for each pattern of the tests' results. Many run on into further tables. */
function jointTables(counts) {
  const patterns = [...Map.groupBy(counts, ({ results }) => JSON.stringify(results)).values()];
  const tests = [...new Set(counts.flatMap(({ results }) => results.map(({ test }) => test)))];
  const references = REFERENCES.filter(([sign]) => counts.some(({ reference }) => reference === sign));
  const table = (some, index) => {
    const row = (kind, label, cell) => {
      const cells = some.map((own) => h("td.number", {}, cell(own)));
      return h(`tr.${kind}`, {}, h("th", { scope: "row" }, name(label)), cells);
    };
    const signs = (test) => row("signs", test, ([{ results }]) => results.find((r) => r.test === test)?.sign);
    const people = ([sign, label]) => row("people", label, (own) => own.find((c) => c.reference === sign)?.n);
    const caption = h("caption", {}, index ? "Continued" : "People by pattern of results");
    return h("table.joint", {}, caption, tests.map(signs), references.map(people));
  };
  return [...Map.groupBy(patterns, (_, index) => Math.floor(index / WIDEST)).values()].map(table);
}
