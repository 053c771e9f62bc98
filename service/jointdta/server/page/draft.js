// A draft is all that the user has given, and it makes a request.
//
//   source    {name, content} for a file, or {name, dataset} for a fit whose file this browser lacks
//   reading   the options of ImportDataset
//   designs   {design, gate} by study, where chosen here
//   omitted   the studies that are left out
//   choices   the options of the fit by name, each as the protocol holds it
//   tests     those to which the priors' numbers refer
//   fitId     its fit, until anything changes

import { call } from "./api.js";
import { FITTING } from "./catalogue.js";
import { isUnfinished, percent } from "./options/numbers.js";
import { wording } from "./options/wording.js";
import { load, save, saveForFit } from "./saved.js";
import { filterName, listed } from "./words.js";

const LONGEST_LABEL = 200;

export const newReading = () => ({ tests: [], columns: [], where: [] });

export const newDraft = (source = null) => ({
  source,
  reading: newReading(),
  designs: new Map(),
  omitted: new Set(),
  choices: {},
  tests: [],
  fitId: "",
});

export const isSet = (value) => (Array.isArray(value) ? value.length > 0 : Boolean(value) || value === 0);

/** Whether the file leaves it to the user to name its tests. */
export const hasUnnamedTests = ({ tests, importWarnings }) =>
  tests.every((test) => /^test \d+$/.test(test)) || importWarnings.some(({ code }) => code === "tests_named");

/** The data as read, with the changes made here. */
export function datasetOf({ designs, omitted }, dataset) {
  return {
    ...dataset,
    studies: dataset.studies
      .filter(({ id }) => !omitted.has(id))
      .map((s) => ({ ...s, ...designs.get(s.id) })),
    importWarnings: dataset.importWarnings.filter(({ study }) => !omitted.has(study)),
  };
}

/** A copy of a request, with these choices in it. One that is unfinished is left out. */
export function withChoices(request, choices) {
  const spec = { ...request, sampler: { ...request.sampler }, analyses: { ...request.analyses } };
  for (const { name, key, part } of FITTING) {
    if (!(name in choices) || isUnfinished(choices[name])) continue;
    (part ? spec[part] : spec)[key] = isSet(choices[name]) ? choices[name] : undefined;
  }
  return spec;
}

function choicesOf(spec) {
  const entries = FITTING.map(({ name, key, part }) => [name, (part ? spec[part] : spec)?.[key]]);
  return Object.fromEntries(entries.filter(([, value]) => isSet(value) && !/_UNSPECIFIED$/.test(value)));
}

export async function draftOfFit(fit) {
  const kept = await load(fit.id);
  if (kept) return kept;
  const { dataset } = fit.spec;
  const draft = newDraft({ name: fit.labels.data ?? "The data of an earlier fit", dataset });
  return { ...draft, choices: choicesOf(fit.spec), tests: dataset.tests, fitId: fit.id };
}

/** What sets this draft's fit apart from another of the same data. */
export function departures({ choices, omitted, designs, reading }) {
  const said = {
    prevalences: (values) => `Prevalence ${listed(values.map((value) => `${percent(value)}%`))}`,
    thresholds: (all) => `At ${listed(all.map(({ value }) => String(value)))}`,
    exclusions: (all) =>
      all.every(({ studies }) => studies?.length)
        ? `Also without ${listed(all.flatMap(({ studies }) => studies))}`
        : "Also without some studies",
  };
  const chosen = FITTING.filter(({ name }) => isSet(choices[name]) && !isUnfinished(choices[name]));
  return [
    ...reading.where.map(filterName),
    omitted.size > 0 && `Leaves out ${listed([...omitted])}`,
    designs.size > 0 && `Design chosen for ${listed([...designs.keys()])}`,
    ...chosen.map((option) => {
      const { label, short = label } = wording(option);
      const value = choices[option.name];
      const shown = option.choices[value] ?? (typeof value === "number" ? value : null);
      return said[option.name]?.(value) ?? (shown === null ? short : `${short}: ${shown}`);
    }),
  ].filter(Boolean);
}

// A request that may have arrived is sent again under the same id, so it makes no second fit.
let unanswered = {};

/** Starts a fit, makes its draft the one in hand, and goes to it. */
export async function submit(draft, spec) {
  const cut = (text) => [...text].slice(0, LONGEST_LABEL).join("");
  const request = {
    spec,
    labels: { data: cut(draft.source.name), choices: cut(departures(draft).join("; ")) },
  };
  const text = JSON.stringify(request);
  if (unanswered.text !== text)
    unanswered = { text, id: crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const { fit } = await call("CreateFit", { ...request, requestId: unanswered.id });
  unanswered = {};
  draft.fitId = fit.id;
  await Promise.all([saveForFit(fit.id, draft), takeUp(draft)]);
  location.hash = `#/fits/${fit.id}`;
}

let inHand;

export const draftInHand = () => (inHand ??= load("in hand").then((draft) => draft ?? newDraft()));

export function takeUp(draft) {
  inHand = Promise.resolve(draft);
  return save("in hand", draft);
}
