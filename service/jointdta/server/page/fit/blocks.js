// The paragraphs and tables of report.json. Every figure arrives as text, already rounded.

import { h, name, scrolling } from "../dom.js";
import { withoutFlags } from "../options/wording.js";
import { downloadLinks } from "./downloads.js";

const LONG_TABLE = 30;

export function blockMaker(context) {
  const meanings = new Map(Object.entries(context.report.meanings));
  const tags = (codes) => codes.map((code) => [" ", h("span.tag", { title: meanings.get(code) }, code)]);

  function text({ parts, style, lead }) {
    const part = ({ text, numeric, warnings }) => [
      numeric ? h("span.figure", {}, text) : withoutFlags(text),
      tags(warnings),
    ];
    const role = style === "alert" ? "alert" : undefined;
    return h(
      `p.said.${style || "plain"}`,
      { role },
      lead && h("strong", {}, name(lead), ". "),
      parts.map(part),
    );
  }

  function table({ name: stem, title, panels, notes }) {
    const panel = ({ headings, rows }) => {
      const kind = (column) => (rows.some((row) => row[column].numeric) ? ".number" : "");
      const heading = (words, column) => h(words ? `th${kind(column)}` : "td", { scope: "col" }, words);
      const cell = ({ text, numeric, warnings }) =>
        h(numeric ? "td.number" : "td", {}, name(text), tags(warnings));
      const head = h("thead", {}, h("tr", {}, headings.map(heading)));
      const body = h(
        "tbody",
        {},
        rows.map((row) => h("tr", {}, row.map(cell))),
      );
      const box = scrolling(title.text, h("table", {}, head, body));
      box.classList.toggle("long", rows.length > LONG_TABLE);
      return box;
    };
    return h(
      "div.block",
      {},
      h(
        "div.caption",
        {},
        h("h3", {}, title.text, tags(title.warnings)),
        downloadLinks(context, stem, title.text, { only: /\.csv$/ }),
      ),
      panels.map(panel),
      notes.map((note) => h("p.hint", {}, note)),
    );
  }

  return { text, table };
}
