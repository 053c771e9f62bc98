// The plots, which the server draws one at a time and in order, so that it stays free for a download.

import { exported } from "../api.js";
import { button, failure, field, fill, h, menu, scrolling } from "../dom.js";
import { spoken } from "../words.js";
import { downloadLinks } from "./downloads.js";

export function plotMaker(context) {
  const { fit, signal } = context;
  const addresses = new Map();
  let queue = Promise.resolve();

  async function fetchPlot(stem) {
    const address = URL.createObjectURL(await exported(fit.id, `${stem}.svg`, signal));
    signal.addEventListener("abort", () => URL.revokeObjectURL(address));
    return address;
  }

  /** As an image, an SVG can neither run nor load anything. */
  async function image(stem, title) {
    if (!addresses.has(stem)) {
      const address = queue.then(() => fetchPlot(stem));
      addresses.set(stem, address);
      queue = address.catch(() => addresses.delete(stem));
    }
    return h("img", { src: await addresses.get(stem), alt: title });
  }

  function plot({ name, title }) {
    const [holder, links] = [h("div.plot", {}, h("p.hint", {}, "Drawing…")), h("span")];
    let wanted;
    async function draw(stem) {
      wanted = stem;
      fill(links, downloadLinks(context, name, title, { variant: stem, only: /\.(svg|png|pdf)$/ }));
      const drawn = await image(stem, title).then(
        (picture) => scrolling(title, picture),
        (error) => failure(error, () => draw(stem)),
      );
      if (wanted === stem) fill(holder, drawn);
    }
    draw(name);
    const caption = h("div.caption", {}, h("h3", { id: `${name}-plot` }, title), links);
    return h("div.block", {}, caption, name === "forest" && forestChoices(fit.spec.dataset, draw), holder);
  }

  /** A small copy, which leads to the plot itself. */
  function preview({ name, title }, goTo) {
    const link = button("", () => goTo(`${name}-plot`), {
      className: "preview",
      ariaLabel: `Go to: ${title}`,
    });
    image(name, "").then(
      (picture) => link.append(picture),
      () => link.remove(),
    );
    return link;
  }

  return { plot, preview };
}

/** The forest plot takes its order, and a further column, in its name. */
function forestChoices({ studies }, draw) {
  const names = new Set(studies.flatMap(({ covariates }) => covariates.map(({ name }) => name)));
  const columns = [...names].map((name) => [name.replace(/[^\p{L}\p{N}]+/gu, "_"), name]);
  const orders = ["sensitivity", "specificity", "size", "name"].map((key) => [key, spoken(key)]);
  const chosen = { by: "", with: "" };
  const choose = (key) => (value) => {
    chosen[key] = value;
    const options = Object.entries(chosen).filter(([, name]) => name);
    draw(["forest", ...options.flat()].join("-"));
  };
  return h(
    "div.row.inline",
    {},
    field("Order by", menu([["", "As given"], ...orders, ...columns], "", choose("by"))),
    columns.length > 0 && field("Also show", menu([["", "The default"], ...columns], "", choose("with"))),
  );
}
