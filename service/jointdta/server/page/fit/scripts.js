// Writes options as the command line, R and Python take them. Users' text is always quoted.

import { FITTING, READING } from "../catalogue.js";
import { isSet } from "../draft.js";

const ratingOf = ({ rating }) => rating.replace("RATING_", "").toLowerCase();

/** A prior's form, by its name in the clients, and its numbers. */
function formOf({ interval, normal, halfNormalScale, lkjShape }) {
  if (interval) return ["interval", [interval.lower, interval.upper]];
  if (normal) return ["normal", [normal.mean, normal.sd]];
  return lkjShape === undefined ? ["half_normal", [halfNormalScale]] : ["lkj", [lkjShape]];
}

export function scripts(file, reading, choices) {
  const given = [
    ...READING.map((option) => [option, reading[option.key]]),
    ...FITTING.map((option) => [option, option.choices[choices[option.name]] ?? choices[option.name]]),
  ].filter(([, value]) => isSet(value));
  const path = file.startsWith("-") ? `./${file}` : file;
  const flags = given.flatMap(([option, value]) => (FLAGS[option.kind] ?? plainFlag)(option.flag, value));
  const call = (language) => {
    const keywords = given.map(([{ name, kind }, value]) =>
      language.keyword(name, (CODE[kind] ?? plainCode)(language, value)),
    );
    return `(\n${[text(file), ...keywords].map((line) => language.indent + line).join(",\n")}\n)`;
  };
  return {
    "Command line": [`jointdta fit ${quoted(path)}`, ...flags, "--report report.docx"].join(" \\\n    "),
    R: `library(jointdta)\nfit <- jdta_fit${call(R)}\njdta_export(fit, "report.docx")`,
    Python: `import jointdta_client as jd\n\nfit = jd.fit${call(PYTHON)}\nfit.export("report.docx")`,
  };
}

const quoted = (word) => (/^[\w%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);

const flag = (name, value) => `${name}${String(value).startsWith("-") ? "=" : " "}${quoted(String(value))}`;

const plainFlag = (name, value) => (value === true ? name : flag(name, value));

const FLAGS = {
  names: (name, names) =>
    flag(
      name,
      names.map((each) => (/[",]/.test(each) ? `"${each.replaceAll('"', '""')}"` : each)),
    ),
  texts: (name, texts) => texts.map((each) => flag(name, each)),
  roles: (name, roles) => roles.map(({ role, column }) => flag(name, `${role}=${column}`)),
  thresholds: (name, thresholds) =>
    grouped(thresholds, "test", "value").map(([test, values]) =>
      flag(name, test ? `${test}=${values}` : values),
    ),
  filters: (name, filters) => filters.map(({ column, value }) => flag(name, `${column}=${value}`)),
  priors: (name, priors) =>
    priors.map((prior) => {
      const [form, numbers] = formOf(prior);
      return flag(name, `${prior.parameter}=${form === "interval" ? numbers : `${form}(${numbers})`}`);
    }),
  covariates: (name, terms) =>
    terms.flatMap((term) => [
      flag(term.categorical ? "--categorical" : name, term.name),
      ...(isSet(term.at) ? [flag("--at", `${term.name}=${term.at}`)] : []),
      ...(term.baseline ? [flag("--baseline", `${term.name}=${term.baseline}`)] : []),
    ]),
  exclusions: (name, exclusions) =>
    exclusions.flatMap(({ studies = [], designs = [], judgements = [] }, index) => [
      ...(index ? ["--next-exclusion"] : []),
      ...studies.map((study) => flag(name, study)),
      ...designs.map((design) => flag("--exclude-design", design)),
      ...judgements.map((each) => flag("--exclude-judgement", `${each.domain}=${ratingOf(each)}`)),
    ]),
};

// JSON's strings are also R's and Python's.
const text = JSON.stringify;
const isName = (word) => /^[A-Za-z]\w*$/.test(word);

const R = {
  indent: "  ",
  prefix: "jdta_",
  yes: "TRUE",
  keyword: (name, value) => `${isName(name) ? name : text(name)} = ${value}`,
  vector: (items) => `c(${items.join(", ")})`,
  list: (items) => `list(${items.join(", ")})`,
  mapping: (pairs) => R.list(pairs.map(([key, value]) => (key ? `${text(key)} = ${value}` : value))),
};

const PYTHON = {
  indent: "    ",
  prefix: "jd.",
  yes: "True",
  keyword: (name, value) => (isName(name) ? `${name}=${value}` : `**${PYTHON.mapping([[name, value]])}`),
  vector: (items) => PYTHON.list(items),
  list: (items) => `[${items.join(", ")}]`,
  mapping: (pairs) => `{${pairs.map(([key, value]) => `${text(key)}: ${value}`).join(", ")}}`,
};

function plainCode(language, value) {
  if (Array.isArray(value)) return language.vector(value.map((item) => text(item)));
  return value === true ? language.yes : text(value);
}

/** For each distinct value of the items' field `key`: it, and their values of the field `other`. */
const grouped = (items, key, other) =>
  [...Map.groupBy(items, (item) => item[key])].map(([name, own]) => [name, own.map((item) => item[other])]);

const mapping = (language, pairs) =>
  language.mapping(pairs.map(([key, value]) => [key, plainCode(language, value)]));

function made(language, maker, first, keywords = []) {
  const named = keywords
    .filter(([, value]) => isSet(value))
    .map(([key, value]) => language.keyword(key, plainCode(language, value)));
  const unnamed = first.map((value) => plainCode(language, value));
  return `${language.prefix}${maker}(${[...unnamed, ...named].join(", ")})`;
}

const CODE = {
  thresholds: (language, thresholds) => {
    const byTest = grouped(thresholds, "test", "value");
    return byTest.some(([test]) => test) ? mapping(language, byTest) : plainCode(language, byTest[0][1]);
  },
  roles: (language, roles) => mapping(language, grouped(roles, "role", "column")),
  filters: (language, filters) => mapping(language, grouped(filters, "column", "value")),
  priors: (language, priors) =>
    language.mapping(priors.map((prior) => [prior.parameter, made(language, ...formOf(prior))])),
  covariates: (language, terms) =>
    language.list(
      terms.map(({ name, ...rest }) => made(language, "covariate", [name], Object.entries(rest))),
    ),
  exclusions: (language, exclusions) =>
    language.list(exclusions.map((each) => exclusionCode(language, each))),
};

function exclusionCode(language, { studies, designs, judgements = [] }) {
  const ratings = judgements.map((each) => ({ ...each, rating: ratingOf(each) }));
  const keywords = [["studies", studies], ["designs", designs], ...grouped(ratings, "domain", "rating")];
  return made(language, "exclusion", [], keywords);
}
