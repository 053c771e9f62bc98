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

/** One table or plot, in each of its formats. */
export function downloadLinks(context, stem, title) {
  const link = (file) => {
    const format = file.slice(stem.length + 1).toUpperCase();
    return downloadButton(context, file, format, {
      className: "link",
      ariaLabel: `Download as ${format}: ${title}`,
    });
  };
  return h("span.formats", {}, context.report.exports.filter((file) => stemOf(file) === stem).map(link));
}

export function allDownloads(context) {
  const item = (stem) => {
    const title = TITLES[stem] ?? spoken(stem);
    return h("li", {}, h("span", {}, title), downloadLinks(context, stem, title));
  };
  return h("ul.files", {}, [...new Set(context.report.exports.map(stemOf))].map(item));
}
