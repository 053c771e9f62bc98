// Shows the command, the R and the Python that repeat a fit.

import { button, fill, h, scrolling } from "../dom.js";
import { download, fromBase64 } from "../files.js";
import { downloadButton } from "./downloads.js";
import { scripts } from "./scripts.js";

export function repeating(context) {
  const { fit, draft } = context;
  const { name, content } = draft.source;
  // No option leaves out a study or names its design, so such a fit is repeated from its saved request.
  const isFromFile = content !== undefined && !draft.omitted.size && !draft.designs.size;
  const written = isFromFile
    ? scripts(name, draft.reading, { ...draft.choices, seed: fit.spec.seed })
    : scripts("spec.json", {}, {});
  const file = isFromFile
    ? button(name, () => download(fromBase64(content), name), { className: "link" })
    : downloadButton(context, "spec.json", "spec.json", { as: "spec.json", className: "link" });
  return [
    h("p", {}, "Run any of these in the folder that has ", file, "."),
    Object.entries(written).map(listing),
  ];
}

function listing([language, code]) {
  const text = h("pre", {}, code);
  const said = h("span.hint", { role: "status" });
  const copy = async () => {
    try {
      await navigator.clipboard.writeText(code);
      fill(said, "Copied.");
    } catch {
      getSelection().selectAllChildren(text); // only HTTPS and this machine have a clipboard
      fill(said, "Selected. Copy it with the keyboard.");
    }
  };
  const action = button("Copy", copy, { className: "link", ariaLabel: `Copy: ${language}` });
  return h(
    "div.block",
    {},
    h("div.caption", {}, h("h3", {}, language), h("span.formats", {}, said, action)),
    scrolling(language, text),
  );
}
