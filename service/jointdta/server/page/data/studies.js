// Each study's counts and design, with its problems and cautions at its row.

import { button, fill, h, name, scrolling } from "../dom.js";
import { withoutFlags } from "../options/wording.js";
import * as words from "../words.js";
import { countsOf } from "./counts.js";
import { candidates, designKey, designMenus, meanings } from "./designs.js";

const COUNTS_AT_FIRST = 160; // about two screens of them
const COLUMNS = ["Use", "Study", "Test", "TP", "FP", "FN", "TN", "People", "Design"];

const heading = (text) => h(/^([TF][PN]|People)$/.test(text) ? "th.number" : "th", { scope: "col" }, text);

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
    const fitting = candidates(designs, own);
    const chosen = draft.designs.get(id) ?? {};
    const choose = (choice) => {
      if (choice.design || choice.gate) draft.designs.set(id, choice);
      else draft.designs.delete(id);
      changed();
    };
    const about = { study, routed: routed.get(id), chosen, tests: dataset.tests, designs, fitting };
    const design = isUsed ? designMenus(about, choose) : "Left out";
    lines[0].unshift(h("td", { rowSpan }, box), h("th", { rowSpan, scope: "rowgroup" }, name(id)));
    lines[0].push(
      h("td.number", { rowSpan }, routed.get(id)?.size.toLocaleString("en")),
      h("td", { rowSpan }, design),
    );
    const note = (kind, { message }, more) =>
      h("tr", {}, h(`td.note.${kind}`, { colSpan: COLUMNS.length }, withoutFlags(message), more));
    return h(
      isUsed ? "tbody" : "tbody.omitted",
      {},
      lines.map((cells) => h("tr", {}, cells)),
      own.map((problem) => note("bad", problem, meanings(candidates(designs, [problem])))),
      warnings.get(id)?.map((warning) => note("caution", warning)),
    );
  }

  const holder = h("div");
  function draw() {
    const isInFull = datasetsShownInFull.has(dataset);
    const isNotable = (id) => problems.has(id) || draft.omitted.has(id) || draft.designs.has(id);
    let room = isInFull ? Infinity : COUNTS_AT_FIRST;
    const hasRoom = ({ counts }) => (room -= counts.length) + counts.length > 0;
    const shown = dataset.studies.filter((study) => hasRoom(study) || isNotable(study.id));
    const head = h("thead", {}, h("tr", {}, COLUMNS.map(heading)));
    const box = scrolling("Studies", h("table.studies", {}, head, shown.map(rowsOf)), "studies");
    box.classList.toggle("long", isInFull);
    const showAll = () => {
      datasetsShownInFull.add(dataset);
      draw();
    };
    const more = button(`Show all ${words.studies(dataset.studies.length)}`, showAll);
    fill(holder, box, shown.length < dataset.studies.length && h("p", {}, more));
  }
  draw();
  return [h("h3", {}, words.studies(dataset.studies.length)), holder, designKey(designs, checked.studies)];
}
