// Another prevalence or threshold, or a study left out, with everything else as it was: the seed too.

import { failure, field, fill, h, menu } from "../dom.js";
import { submit, withChoices } from "../draft.js";
import { prevalenceField } from "../options/form.js";
import { isUnfinished } from "../options/numbers.js";
import { hasCurves, thresholdFields } from "../options/thresholds.js";

export function againForm({ fit, draft }) {
  const { dataset } = fit.spec;
  const changes = {};
  const trouble = h("div");
  const before = fit.spec.analyses?.exclusions ?? [];
  const leaveOut = (study) => (changes.exclusions = study ? [...before, { studies: [study] }] : before);
  const studies = [["", "None"], ...dataset.studies.map(({ id }) => [id, id])];
  let isSubmitting = false;

  async function onsubmit(event) {
    event.preventDefault();
    if (isSubmitting) return;
    isSubmitting = true;
    try {
      if (!Object.keys(changes).length) throw new Error("Give a prevalence, or choose a study to leave out.");
      if (isUnfinished(changes)) throw new Error("What is marked is not a number.");
      const next = structuredClone(draft);
      Object.assign(next.choices, changes);
      await submit(next, withChoices(fit.spec, changes));
    } catch (error) {
      fill(trouble, failure(error));
    }
    isSubmitting = false;
  }

  return h(
    "form",
    { onsubmit },
    h(
      "div.controls",
      {},
      prevalenceField(fit.spec.prevalences, (values) => (changes.prevalences = values)),
      hasCurves(dataset) &&
        thresholdFields(draft.choices.thresholds ?? [], (all) => (changes.thresholds = all), dataset),
      field(
        "Leave out a study",
        menu(studies, "", leaveOut),
        "The result without it is shown beside the main one.",
      ),
    ),
    h(
      "p.row",
      {},
      h("button.primary", {}, "Run again"),
      h("span.hint", {}, "These results stay, under Earlier fits."),
    ),
    trouble,
  );
}
