// The thresholds at which to give each test's accuracy.

import { field } from "../dom.js";
import { isUnfinished, numberInput } from "./numbers.js";

/** Whether some study gives a test's results by threshold, which makes the fit one of curves. */
export const hasCurves = ({ studies }) =>
  studies.some(({ counts }) => counts.some(({ results }) => results[0]?.threshold !== undefined));

export const hasThresholds = (dataset) =>
  hasCurves(dataset) || dataset.studies.some(({ thresholds }) => thresholds?.length);

export function thresholdFields(given, set, dataset) {
  // An empty name means every test, so a lone test keeps its thresholds if it is renamed.
  const tests = new Set([
    ...(dataset.tests.length > 1 ? dataset.tests : [""]),
    ...given.map(({ test }) => test),
  ]);
  let all = given;
  return [...tests].map((test) => {
    const own = given.filter((each) => each.test === test).map(({ value }) => value);
    const choose = (typed) => {
      const others = all.filter((each) => each.test !== test);
      set((all = [...others, ...[typed].flat().map((value) => ({ test, value }))]));
    };
    const input = numberInput(
      isUnfinished(own) ? own[0] : own,
      { several: true },
      choose,
      `thresholds ${test}`.trim(),
    );
    const label = `Thresholds at which to give accuracy${test && `, for ${test}`}`;
    return field(
      label,
      input,
      hasCurves(dataset)
        ? "By default, the three most reported."
        : "Giving any fits a curve across the thresholds.",
    );
  });
}
