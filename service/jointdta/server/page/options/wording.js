// The options in plain words. One that is not listed here takes its words from the table of options.

import { spoken } from "../words.js";

const WORDING = {
  model: {
    label: "How the tests are related",
    short: "Model",
    needsTwoTests: true,
    choices: {
      "": "Their errors may go together (default)",
      dependent: "Their errors may go together",
      independent: "They err independently",
      separate: "Analyse each test apart",
    },
  },
  study_prevalences: {
    label: "The studies' own prevalences",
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
  prevalences: { label: "Prevalence where the test will be used (%)" },
  covariates: { label: "Meta-regression" },
  subgroups: { label: "Subgroups" },
  exclusions: { label: "Sensitivity analyses" },
  compare_models: {
    label: "Compare the three ways of relating the tests",
    short: "Models compared",
    needsTwoTests: true,
  },
  comparative_only: {
    label: "Repeat with only the studies that compare the tests",
    short: "Comparative studies",
    needsTwoTests: true,
  },
  leave_one_out: { label: "Leave out each study in turn", short: "Leave-one-out" },
  prior_sensitivity: { label: "Repeat with wider and with narrower priors", short: "Priors varied" },
  model_checks: { label: "Check how well each study agrees with the model", short: "Model checks" },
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
