// Which tests are taken, in what order, and under what names.

import { button, field, h, name, tick } from "../dom.js";
import { hasUnnamedTests } from "../draft.js";

export function testChoice(all, dataset, given, set) {
  let chosen = dataset?.tests ?? (given.length ? given : all);
  const choose = (tests) => set({ tests: (chosen = tests) });
  if (dataset && hasUnnamedTests(dataset)) {
    const naming = (test, index) => {
      const onchange = ({ target }) => choose(chosen.with(index, target.value.trim() || `test ${index + 1}`));
      return field(`Name of test ${index + 1}`, h("input", { value: test, key: `test ${index}`, onchange }));
    };
    return [h("h3", {}, "Tests"), h("div.row", {}, chosen.map(naming))];
  }
  if (all.length < 2) return null;
  const box = (test) => {
    const toggle = (wanted) => choose(wanted ? [...chosen, test] : chosen.filter((other) => other !== test));
    const disabled = chosen.length === 1 && chosen[0] === test;
    return tick(name(test), chosen.includes(test), toggle, { key: `test ${test}`, disabled });
  };
  const order = chosen.length === 2 && [
    h("span.hint", {}, "Differences are ", name(chosen[0]), " minus ", name(chosen[1]), "."),
    button("Swap them", () => choose(chosen.toReversed()), { key: "swap", className: "link" }),
  ];
  return h("fieldset", {}, h("legend", {}, h("h3", {}, "Tests")), h("div.row", {}, all.map(box), order));
}
