// The options in plain words. One that is not listed here takes its words from the table of options.
// `needs` names what the data must have for an option to be offered.

import { FITTING, READING } from "../catalogue.js";
import { spoken } from "../words.js";

const WORDING = {
  tests: { label: "Tests" },
  sheet: { label: "Sheet" },
  encoding: { label: "Text encoding" },
  columns: { label: "Columns" },
  where: { label: "Choose rows" },
  round_counts: { label: "Round counts" },
  model: {
    label: "How the tests are related",
    short: "Model",
    needs: ["severalTests", "noCurves"],
    choices: {
      "": "Their errors may go together (default)",
      dependent: "Their errors may go together",
      independent: "They err independently",
      separate: "Analyse each test apart",
    },
  },
  study_prevalences: {
    label: "The studies' own prevalences",
    needs: ["noCurves"],
    hint: "It matters only where a study did not verify everyone.",
    choices: {
      "": "Decide from the studies (default)",
      auto: "Decide from the studies",
      uniform: "Unrelated to each other",
      pooled: "Similar to each other",
    },
  },
  priors: { label: "Priors", short: "Own priors" },
  prior_only: { label: "Ignore the counts, to see what the priors imply", short: "Priors only" },
  prevalences: { label: "Prevalence in practice (%)" },
  thresholds: { label: "Thresholds", needs: ["thresholds"] },
  transform: {
    label: "Scale of the thresholds",
    short: "Scale",
    needs: ["thresholds"],
    choices: {
      "": "Log (default)",
      "box-cox": "Estimated (Box-Cox)",
      identity: "As they are, for scores that include 0",
    },
  },
  positive: {
    label: "A result is positive when it is",
    short: "Positive",
    needs: ["thresholds"],
    choices: { "": "As the counts show", high: "High", low: "Low" },
  },
  cost_ratios: {
    label: "Harm of a false positive, if a missed case is 1",
    short: "Net benefit",
    hint: "With a prevalence, this finds the threshold of greatest net benefit.",
    needs: ["thresholds"],
  },
  covariates: { label: "Meta-regression", needs: ["noCurves"] },
  subgroups: { label: "Subgroups" },
  exclusions: { label: "Sensitivity analyses" },
  compare_models: {
    label: "Compare the three ways of relating the tests",
    short: "Models compared",
    needs: ["severalTests", "noCurves"],
  },
  comparative_only: {
    label: "Repeat with only the studies that compare the tests",
    short: "Comparative studies",
    needs: ["severalTests"],
  },
  leave_one_out: { label: "Leave out each study in turn", short: "Leave-one-out" },
  prior_sensitivity: { label: "Repeat with wider and with narrower priors", short: "Priors varied" },
  model_checks: {
    label: "Check how well each study agrees with the model",
    short: "Model checks",
    needs: ["noCurves"],
  },
  seed: { label: "Seed", hint: "The same seed gives the same numbers." },
  engine: { label: "Engine", choices: { cmdstan: "CmdStan" } },
  preset: { label: "Preset", choices: { paper: "As in Hudak and others" } },
  chains: { label: "Chains" },
  warmup: { label: "Warm-up per chain" },
  draws: { label: "Draws per chain" },
  max_draws: { label: "Most draws per chain" },
  adapt_delta: { label: "Target acceptance rate" },
  max_treedepth: { label: "Deepest tree" },
  keep_study_draws: { label: "Keep each study's effects in the draws", short: "Studies' draws kept" },
};

export const wording = ({ name, kind, meaning }) =>
  WORDING[name] ?? {
    label: spoken(name),
    hint: `${spoken(meaning)}.`,
    choices: kind === "choice" ? {} : undefined,
  };

/** The server's advice names flags of the command line. Here each becomes the name of its control. */
export const withoutFlags = (message) =>
  message.replace(/(?<=[ (])(--[a-z][a-z-]+)( \w+=NAME)?/g, (said, flag) => {
    const option = [...READING, ...FITTING].find((each) => each.flag === flag);
    return option ? `“${wording(option).label}”` : said;
  });
