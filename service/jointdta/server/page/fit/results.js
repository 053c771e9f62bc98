// The results: the server's report, with what a page can add to it.

import { $, button, focus, h } from "../dom.js";
import { againForm } from "./again.js";
import { blockMaker } from "./blocks.js";
import { allDownloads, mainDownloads } from "./downloads.js";
import { plotMaker } from "./plots.js";
import { repeating } from "./repeat.js";

const PREVIEWED = ["curves", "network", "sroc", "roc"]; // the first of these that the report has

function goTo(id) {
  focus($(id), { preventScroll: true });
  $(id).parentElement.scrollIntoView();
}

export function results(context) {
  const { report, reopen, signal } = context;
  const { plot, preview } = plotMaker(context);
  const pictures = report.sections.flatMap(({ blocks }) => blocks.filter(({ kind }) => kind === "picture"));
  const [leading] = PREVIEWED.flatMap((wanted) => pictures.filter(({ name }) => name === wanted));
  const openings = { findings: leading && preview(leading, goTo), repeating: repeating(context) };
  const makers = { ...blockMaker(context), picture: plot };

  const sections = report.sections.flatMap(({ name, heading, blocks }) => {
    const own = [name, heading, [openings[name], blocks.map((block) => makers[block.kind](block))]];
    if (name === "findings") return [own, ["again", "Try a change", againForm(context)]];
    return name === "repeating" ? [["downloads", "All downloads", allDownloads(context)], own] : [own];
  });
  const links = new Map();
  for (const [name, heading, content] of sections) {
    const id = `${name}-heading`;
    const card = h(`section.card.${name}`, { "aria-labelledby": id }, h("h2", { id }, heading), content);
    links.set(
      card,
      button(heading, () => goTo(id)),
    );
  }
  markWhileRead(links, signal);

  const items = [...links.values()].map((link) => h("li", {}, link));
  const contents = h("nav", { ariaLabel: "Contents" }, h("ul", {}, items));
  const side = h("div.side", {}, mainDownloads(context), button("Change data or options", reopen), contents);
  return h("div.report", {}, side, h("div.sections", {}, [...links.keys()]));
}

/** Marks the link to whichever section crosses a line near the top of the window. */
function markWhileRead(links, signal) {
  const mark = ({ target, isIntersecting }) => (links.get(target).ariaCurrent = isIntersecting || null);
  const observer = new IntersectionObserver((changes) => changes.forEach(mark), {
    rootMargin: "-12% 0% -88%",
  });
  for (const card of links.keys()) observer.observe(card);
  signal.addEventListener("abort", () => observer.disconnect());
}
