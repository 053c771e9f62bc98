// One study's counts, laid out as they were read. Nothing is added up.

import { h, name } from "../dom.js";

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
  if (joint.length || !lines.length)
    lines.push([h("td", { colSpan: 5 }, joint.length > 0 && jointTable(joint))]);
  return lines;
}

function jointTable(counts) {
  const patterns = [...Map.groupBy(counts, ({ results }) => JSON.stringify(results)).values()];
  const tests = [...new Set(counts.flatMap(({ results }) => results.map(({ test }) => test)))];
  const row = (kind, label, cell) =>
    h(
      `tr.${kind}`,
      {},
      h("th", { scope: "row" }, name(label)),
      patterns.map((own) => h("td.number", {}, cell(own))),
    );
  return h(
    "table.joint",
    {},
    h("caption", {}, "People by pattern of results"),
    tests.map((test) => row("signs", test, ([first]) => first.results.find((r) => r.test === test)?.sign)),
    REFERENCES.filter(([sign]) => counts.some(({ reference }) => reference === sign)).map(([sign, label]) =>
      row("people", label, (own) => own.find(({ reference }) => reference === sign)?.n),
    ),
  );
}
