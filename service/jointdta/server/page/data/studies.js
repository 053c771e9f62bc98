// Each study's counts and design, with its problems and cautions at its row.

import { button, fill, h, menu, name, scrolling } from "../dom.js";
import * as words from "../words.js";
import { countsOf } from "./counts.js";
import { withoutFlags } from "./problems.js";

const FIRST = 150;
const COLUMNS = ["Use", "Study", "Test", "TP", "FP", "FN", "TN", "People", "Design"];

const datasetsShownInFull = new WeakSet();

export function studyTable(dataset, draft, checked, designs, changed) {
  const routed = new Map(checked.studies.map((study) => [study.id, study]));
  const problems = Map.groupBy(checked.problems, ({ study }) => study);
  const warnings = Map.groupBy(checked.warnings, ({ study }) => study);

  function rowsOf(study) {
    const { id } = study;
    const isUsed = !draft.omitted.has(id);
    const own = problems.get(id) ?? [];
    const lines = countsOf(study, dataset.tests);
    const rowSpan = lines.length;
    const box = h("input", { type: "checkbox", checked: isUsed, ariaLabel: `Use ${id}`, key: `use ${id}` });
    box.onchange = () => {
      draft.omitted[box.checked ? "delete" : "add"](id);
      changed();
    };
    const design = isUsed ? designMenus(study, routed.get(id), own) : "Left out";
    lines[0].unshift(h("td", { rowSpan }, box), h("th", { rowSpan, scope: "rowgroup" }, name(id)));
    lines[0].push(
      h("td.number", { rowSpan }, routed.get(id)?.size.toLocaleString("en")),
      h("td", { rowSpan }, design),
    );
    const note = (kind, { message }) =>
      h("tr", {}, h(`td.note.${kind}`, { colSpan: COLUMNS.length }, withoutFlags(message)));
    return h(
      isUsed ? "tbody" : "tbody.omitted",
      {},
      lines.map((cells) => h("tr", {}, cells)),
      own.map((problem) => note("bad", problem)),
      warnings.get(id)?.map((warning) => note("caution", warning)),
    );
  }

  function designMenus(study, reading, own) {
    const chosen = draft.designs.get(study.id) ?? {};
    const choose = (choice) => {
      if (choice.design || choice.gate) draft.designs.set(study.id, choice);
      else draft.designs.delete(study.id);
      changed();
    };
    const found = study.design || (!chosen.design && reading?.design);
    const first = found
      ? `${words.spoken(found)} (${study.design ? "in the file" : "inferred"})`
      : chosen.design
        ? "Infer it"
        : "Choose…";
    const mentioned = own.flatMap(({ message }) => message.split("would fit:")[1]?.match(/\w+/g) ?? []);
    const entries = (wanted) =>
      designs.filter(wanted).map((design) => [design.name, words.spoken(design.name)]);
    const select = menu(
      [
        ["", first],
        ["These would fit", entries((design) => mentioned.includes(design.name))],
        ["Designs", entries((design) => !mentioned.includes(design.name))],
      ],
      chosen.design ?? "",
      // A gate in the file belongs to the file's design.
      (design) => choose(design ? { design, gate: "" } : {}),
      { ariaLabel: `Design of ${study.id}`, key: `design ${study.id}` },
    );
    if (!designs.find((design) => design.name === (chosen.design || found))?.hasGate) return select;
    const gates = [
      ["", !chosen.gate && reading?.gate ? `${reading.gate} (as found)` : "Infer it"],
      ...dataset.tests.map((test) => [test, test]),
    ];
    const gate = menu(gates, chosen.gate ?? "", (test) => choose({ ...chosen, gate: test }), {
      ariaLabel: `Gate of ${study.id}`,
      key: `gate ${study.id}`,
    });
    return [select, h("label.gate", {}, "Gate", gate)];
  }

  const holder = h("div");
  function draw() {
    const isShown = ({ id }, index) => index < FIRST || problems.has(id) || datasetsShownInFull.has(dataset);
    // Those with problems come first, since the rest may run far out of sight.
    const shown = dataset.studies.filter(isShown).sort((a, b) => problems.has(b.id) - problems.has(a.id));
    const headings = COLUMNS.map((text, index) =>
      h(index > 2 && index < 8 ? "th.number" : "th", { scope: "col" }, text),
    );
    const showAll = () => {
      datasetsShownInFull.add(dataset);
      draw();
    };
    fill(
      holder,
      scrolling(
        "Studies",
        h("table.studies", {}, h("thead", {}, h("tr", {}, headings)), shown.map(rowsOf)),
        "studies",
      ),
      shown.length < dataset.studies.length &&
        h("p", {}, button(`Show all ${words.studies(dataset.studies.length)}`, showAll)),
    );
  }
  draw();
  return [h("h3", {}, words.studies(dataset.studies.length)), holder, designKey(designs, checked.studies)];
}

function designKey(designs, routed) {
  const used = new Set(routed.map(({ design }) => design));
  const list = (some) =>
    h(
      "dl.key",
      {},
      some.map((design) => [h("dt", {}, words.spoken(design.name)), h("dd", {}, design.description)]),
    );
  return [
    list(designs.filter((design) => used.has(design.name))),
    h(
      "details",
      { key: "designs" },
      h("summary", {}, "What the other designs mean"),
      h(
        "div.inside",
        {},
        h(
          "p.hint",
          {},
          "A design's gate is the test whose result decided what else was done, or that stood in for the reference.",
        ),
        list(designs.filter((design) => !used.has(design.name))),
      ),
    ),
  ];
}
