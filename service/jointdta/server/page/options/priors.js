// Priors that replace the defaults, each chosen by what it is about.

import { adder, button, field, h, menu } from "../dom.js";
import { hasUnnamedTests } from "../draft.js";
import { numberInput } from "./numbers.js";
import { hasCurves } from "./thresholds.js";

const BLANK = { typed: "" };
// Each form's words, and the labels of its numbers. One with a single number has no name for it.
const FORMS = {
  interval: ["95% likely between", { lower: "From", upper: "To" }],
  normal: ["Normal, on the logit or log scale", { mean: "Mean", sd: "Standard deviation" }],
  halfNormalScale: ["Half-normal", { "": "Scale" }],
  lkjShape: ["LKJ", { "": "Shape" }],
};
const OF_A_MEAN = ["interval", "normal"];
const OF_EVERY_MODEL = [
  ["means", ["All summary effects", ["normal"]]],
  ["sds", ["Spread between studies", ["halfNormalScale"]]],
  ["correlation", ["Correlations between studies", ["lkjShape"]]],
];
const OTHER = "?";

/** Each parameter's label and forms. The server says if its model lacks one. */
function parameters(dataset) {
  if (hasCurves(dataset)) return new Map(OF_EVERY_MODEL);
  const { tests, studies } = dataset;
  const accuracies = (suffix, of, prefix = "") =>
    [
      ["sensitivity", "Sensitivity"],
      ["specificity", "Specificity"],
    ].map(([code, word]) => [prefix + code + suffix, [`${word} of ${of}`, OF_A_MEAN]]);
  const references = [...new Set(studies.map(({ referenceName }) => referenceName))];
  const oddsRatios = [
    ["odds_ratio_diseased", ["Odds ratio between tests, in the diseased", OF_A_MEAN]],
    ["odds_ratio_disease_free", ["Odds ratio between tests, in the disease-free", OF_A_MEAN]],
  ];
  return new Map([
    ...tests.flatMap((test, index) => accuracies(`_${index + 1}`, test)),
    ...references.flatMap((each) =>
      accuracies(each && `:${each}`, `the imperfect reference ${each}`.trim(), "reference_"),
    ),
    ...(tests.length > 1 ? oddsRatios : []),
    ...OF_EVERY_MODEL,
    ["coefficients", ["Effects of covariates", ["normal"]]],
    ["prevalence", ["The studies' typical prevalence", OF_A_MEAN]],
    ["sd_prevalence", ["Spread of the studies' prevalences", ["halfNormalScale"]]],
  ]);
}

function blank(parameter, form) {
  const keys = Object.keys(FORMS[form][1]);
  return { parameter, [form]: keys[0] ? Object.fromEntries(keys.map((key) => [key, BLANK])) : BLANK };
}

export function priorControls(priors, set, dataset) {
  const known = parameters(dataset);
  const row = (prior, index) => {
    const [label, forms] = known.get(prior.parameter) ?? ["Another parameter", Object.keys(FORMS)];
    const form = Object.keys(FORMS).find((each) => each in prior);
    const inPercent =
      form === "interval" && known.has(prior.parameter) && !prior.parameter.startsWith("odds_ratio");
    const number = ([key, text]) => {
      const choose = (value) => {
        (key ? prior[form] : prior)[key || form] = value;
        set(priors);
      };
      const value = key ? prior[form][key] : prior[form];
      const input = numberInput(value, { inPercent, required: true }, choose, `prior ${index} ${key}`);
      return field(inPercent ? `${text} (%)` : text, input);
    };
    const rename = ({ target }) => {
      prior.parameter = target.value.trim();
      set(priors, known.has(prior.parameter)); // whose numbers may then be percentages
    };
    const reform = (other) => set(priors.with(index, blank(prior.parameter, other)), true);
    return h(
      "fieldset.term",
      {},
      h("legend", {}, label),
      h(
        "div.row.ends",
        {},
        !known.has(prior.parameter) &&
          field("Its name", h("input", { value: prior.parameter, onchange: rename })),
        field(
          "Prior",
          menu(
            forms.map((each) => [each, FORMS[each][0]]),
            form,
            reform,
            { key: `prior ${index}` },
          ),
        ),
        Object.entries(FORMS[form][1]).map(number),
        button("Remove", () => set(priors.toSpliced(index, 1), true), { ariaLabel: `Remove: ${label}` }),
      ),
    );
  };
  const offered = [...known].filter(([code]) => !priors.some(({ parameter }) => parameter === code));
  const add = (code) =>
    set([...priors, code === OTHER ? blank("", "normal") : blank(code, known.get(code)[1][0])], true);
  return h(
    "div.wide",
    {},
    priors.map(row),
    adder(
      "Give a prior for",
      [...offered.map(([code, [label]]) => [code, label]), [OTHER, "Another, by its name"]],
      add,
    ),
  );
}

/** Priors name a test by its number. When the tests change, each goes with its own test, or goes. */
export function followTests(draft, dataset) {
  const { tests } = dataset;
  const isRenamed = hasUnnamedTests(dataset) && tests.length === draft.tests.length;
  const follow = (prior) => {
    const [, stem, numbers] = prior.parameter.match(/^([a-z_]+)((?:_\d+)+)$/) ?? [];
    if (!stem || isRenamed) return [prior];
    const places = numbers.match(/\d+/g).map((number) => tests.indexOf(draft.tests[number - 1]) + 1);
    return places.includes(0)
      ? []
      : [{ ...prior, parameter: [stem, ...places.sort((a, b) => a - b)].join("_") }];
  };
  draft.choices.priors = draft.choices.priors?.flatMap(follow);
  draft.tests = tests;
}
