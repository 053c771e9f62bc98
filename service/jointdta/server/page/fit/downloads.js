// The fit's files. They are fetched here, since a plain link could not carry the token.

import { exported } from "../api.js";
import { button, failure, h } from "../dom.js";
import { download } from "../files.js";
import { spoken } from "../words.js";

const MAIN = {
  "report.docx": "Word report",
  "report.html": "Web page report",
  "all.zip": "Everything (zip)",
};
const TITLES = { tables: "All tables", draws: "Posterior draws", spec: "The request", all: "Everything" };

const stemOf = (file) => file.slice(0, file.lastIndexOf("."));

/** It saves the file under the name of the data and its own, unless `as` gives another. */
export function downloadButton({ fit, draft }, file, label, { as, ...properties } = {}) {
  const prefix = draft.source.name.replace(/\.\w+$/, "");
  let trouble = null;
  const fetchIt = async () => {
    if (element.ariaBusy) return;
    element.ariaBusy = true;
    trouble?.remove();
    try {
      download(await exported(fit.id, file), as ?? `${prefix}-${file}`);
    } catch (error) {
      element.parentElement.after((trouble = failure(error)));
    }
    element.ariaBusy = null;
  };
  const element = button(label, fetchIt, properties);
  return element;
}

export function mainDownloads(context) {
  const files = Object.keys(MAIN).filter((file) => context.report.exports.includes(file));
  const each = (file, index) =>
    downloadButton(context, file, MAIN[file], { className: index ? "get" : "get primary" });
  return h("div.stack", { role: "group", ariaLabel: "Download" }, files.map(each));
}

/** A file in each of its formats, or `only` some. `variant` is its name with any options. */
export function downloadLinks(context, stem, title, { variant = stem, only = /./ } = {}) {
  const link = (file) => {
    const suffix = file.slice(stem.length + 1);
    const properties = { className: "link", ariaLabel: `Download as ${suffix.toUpperCase()}: ${title}` };
    return downloadButton(context, `${variant}.${suffix}`, suffix.toUpperCase(), properties);
  };
  const files = context.report.exports.filter((file) => stemOf(file) === stem && only.test(file));
  return h("span.formats", {}, files.map(link));
}

export function allDownloads(context) {
  const { sections, exports } = context.report;
  const blocks = sections.flatMap((section) => section.blocks);
  const item = (stem) => {
    const reported = blocks.find(({ name }) => name === stem)?.title;
    const title = reported?.text ?? reported ?? TITLES[stem] ?? spoken(stem);
    return h("li", {}, h("span", {}, title), downloadLinks(context, stem, title));
  };
  return h("ul.files", {}, [...new Set(exports.map(stemOf))].map(item));
}
