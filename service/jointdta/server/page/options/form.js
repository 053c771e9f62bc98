// Every option in the server's table, each with a control for its kind.

import { FITTING } from "../catalogue.js";
import { field, fill, fold, h, menu, tick } from "../dom.js";
import { isSet } from "../draft.js";
import { listed, spoken } from "../words.js";
import { covariateControls, exclusionControls, subgroupControls } from "./lists.js";
import { isUnfinished, numberInput } from "./numbers.js";
import { priorControls } from "./priors.js";
import { wording } from "./wording.js";

const GROUPS = [
  ["Covariates and subgroups", "", ({ name }) => ["covariates", "subgroups"].includes(name)],
  [
    "Further analyses",
    "Each is shown beside the main result, and takes more time.",
    ({ part }) => part === "analyses",
  ],
  ["Priors", "The default priors are vague.", ({ name }) => ["priors", "prior_only"].includes(name)],
  [
    "Sampler",
    "What is left empty is tuned until the fit converges.",
    ({ name, part }) => part === "sampler" || ["seed", "engine", "keep_study_draws"].includes(name),
  ],
  ["Model", "", () => true],
];

/** `choose(name, value, redraw)` sets one option. */
export function optionForm(dataset, choices, designs, choose) {
  const applies = (option) =>
    isSet(choices[option.name]) || !wording(option).needsTwoTests || dataset.tests.length > 1;
  const control = (option) => {
    const set = (value, redraw) => choose(option.name, value, redraw);
    const own = LISTS[option.name];
    return own
      ? own(choices[option.name] ?? [], set, dataset, designs)
      : plainControl(option, choices[option.name], set);
  };
  const [first] = FITTING.filter(({ name }) => name === "prevalences");
  const rest = FITTING.filter((option) => option !== first && applies(option));
  const members = Map.groupBy(rest, (option) => GROUPS.find(([, , holds]) => holds(option)));
  return [
    control(first),
    GROUPS.map((group) => {
      const [title, hint] = group;
      return fold(
        title,
        title,
        hint && h("p.hint", {}, hint),
        h("div.controls", {}, members.get(group)?.map(control)),
      );
    }),
  ];
}

const LISTS = {
  prevalences: prevalenceField,
  covariates: covariateControls,
  subgroups: subgroupControls,
  exclusions: exclusionControls,
  priors: priorControls,
};

/** It says back what was typed, since 0.1 may be meant as 10%. */
export function prevalenceField(values, set) {
  const echo = h("span");
  const sayBack = (typed) => {
    const people = () => listed(typed.map((value) => Number((1000 * value).toPrecision(6)).toString()));
    if (isUnfinished(typed)) fill(echo, "Write numbers such as 2.5, with a space between them.");
    else if (typed.length) fill(echo, `That is ${people()} in 1,000 people.`);
    else fill(echo, "For predictive values and outcomes per 1,000 people. Give one or several.");
  };
  sayBack(values);
  const choose = (typed) => {
    sayBack(typed);
    set(typed);
  };
  const input = numberInput(values, { several: true, inPercent: true }, choose, "prevalences");
  return field(wording({ name: "prevalences" }).label, input, echo);
}

function plainControl(option, value, set) {
  const { name: key, kind } = option;
  const { label, hint, choices: words } = wording(option);
  if (kind === "switch") return tick([label, hint && h("span.hint", {}, ` ${hint}`)], value, set, { key });
  if (kind === "choice") {
    const entries = Object.entries(option.choices).map(([code, word]) => [code, words[word] ?? spoken(word)]);
    // The default has an entry of its own, so it is not offered twice.
    const others = entries.filter(([code, text]) => code === value || `${text} (default)` !== words[""]);
    return field(label, menu([["", words[""] ?? "Default"], ...others], value ?? "", set, { key }), hint);
  }
  const numbers = { several: kind === "numbers", whole: ["whole", "positive"].includes(kind) };
  return field(label, numberInput(value, numbers, set, key), hint);
}
