// The results: the server's report, with what a page can add to it.

import { button, focus, h } from "../dom.js";
import { againForm } from "./again.js";
import { blockMaker } from "./blocks.js";
import { allDownloads, mainDownloads } from "./downloads.js";
import { repeating } from "./repeat.js";

export function results(context) {
  const { report, reopen } = context;
  const block = blockMaker(context);
  const sections = report.sections.map(({ name, heading, blocks }) => ({
    name,
    heading,
    content: blocks.map(block),
  }));
  const place = (name) => sections.findIndex((section) => section.name === name);
  sections[place("repeating")].content.unshift(repeating(context));
  sections.splice(place("repeating"), 0, {
    name: "downloads",
    heading: "All downloads",
    content: allDownloads(context),
  });
  sections.splice(place("findings") + 1, 0, {
    name: "again",
    heading: "Try a change",
    content: againForm(context),
  });

  const links = [];
  const cards = sections.map(({ name, heading, content }) => {
    const title = h("h2", { id: `${name}-heading` }, heading);
    const card = h(`section.card.${name}`, { "aria-labelledby": title.id }, title, content);
    const go = () => {
      focus(title, { preventScroll: true });
      card.scrollIntoView();
    };
    links.push(h("li", {}, button(heading, go)));
    return card;
  });
  return h(
    "div.report",
    {},
    h(
      "div.side",
      {},
      mainDownloads(context),
      button("Change data or options", reopen),
      h("nav", { ariaLabel: "Contents" }, h("ul", {}, links)),
    ),
    h("div.sections", {}, cards),
  );
}
