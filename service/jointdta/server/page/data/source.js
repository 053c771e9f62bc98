// Where the data come from: a file, pasted cells or an example.

import { call, fetchFile } from "../api.js";
import { EXAMPLES } from "../catalogue.js";
import { $, button, failure, fill, focus, h, name } from "../dom.js";
import { download, fromBase64, toBase64 } from "../files.js";
import { spoken } from "../words.js";

const ABOUT = {
  "ultrasound.csv": ["Ultrasound", "Two markers of Down syndrome, from Hudak and others."],
  "strep.csv": [
    "Strep throat",
    "A clinical score and a rapid test, not always verified. From the same paper.",
  ],
  "network.csv": ["A network", "Simulated studies of five tests, some of which compare several."],
  "thresholds.csv": ["Thresholds", "Simulated studies of a marker, each at several cut-offs."],
  "every_design.csv": ["Every design", "Simulated studies of two tests, in many designs."],
};
const LONGEST_TO_EDIT = 1_000_000;

let text = null; // of the source in hand, if it can be edited
let sourceName = "";
let isEditing = false;

async function sourceOf(blob, fileName) {
  const { limits } = await call("GetServerInfo");
  const most = 0.75 * limits.find((limit) => limit.name === "max_message_bytes").value; // as base64
  if (blob.size > most) {
    const megabytes = (bytes) => `${(bytes / 2 ** 20).toFixed(1)} MB`;
    throw new Error(`${fileName} has ${megabytes(blob.size)}. This server takes up to ${megabytes(most)}.`);
  }
  return { name: fileName, content: await toBase64(blob) };
}

/** `take` is given a function that fetches the source, and whether that revises the one in hand. */
export function startSource(take) {
  const takeFile = (file) => take(() => sourceOf(file, file.name));
  $("file").onchange = () => {
    if ($("file").files.length) takeFile($("file").files[0]);
    $("file").value = ""; // or the same file, once corrected, could not be chosen again
  };
  acceptDrops(takeFile);

  $("paste").onclick = () => openCells("", false);
  $("edit").onclick = () => openCells(text, true);
  $("cells-cancel").onclick = () => {
    $("cells-form").hidden = true;
    $("paste").focus();
  };
  $("cells-form").onsubmit = (event) => {
    event.preventDefault();
    take(() => sourceOf(new Blob([$("cells").value]), isEditing ? editedName() : "pasted.txt"), isEditing);
  };
  $("clear").onclick = () => take(async () => null);

  const tile = (file) => {
    const [title, about] = ABOUT[file] ?? [spoken(file.replace(".csv", "")), "Simulated studies."];
    const get = async () => sourceOf(await fetchFile(`page/examples/${file}`), file);
    return button([h("strong", {}, title), h("span", {}, about)], () => take(get, false));
  };
  const known = Object.keys(ABOUT).filter((file) => EXAMPLES.includes(file));
  fill($("examples"), [...new Set([...known, ...EXAMPLES])].map(tile));

  $("template").onclick = () =>
    call("GetTemplate").then(
      ({ file }) => download(fromBase64(file.content), file.name),
      (error) => fill($("source-error"), failure(error)),
    );
}

// The name goes into the commands that repeat a fit, where the unedited file would give other numbers.
const editedName = () => sourceName.replace(/(-edited)?(\.\w+)?$/, "-edited$2");

function acceptDrops(takeFile) {
  for (const kind of ["dragover", "dragleave", "drop"]) {
    addEventListener(kind, (event) => {
      if (!event.dataTransfer.types.includes("Files")) return;
      event.preventDefault(); // or the browser would leave the page for the file
      $("drop").classList.toggle("over", kind === "dragover");
      if (kind === "drop" && $("drop").offsetParent) takeFile(event.dataTransfer.files[0]);
    });
  }
}

function openCells(content, editing) {
  isEditing = editing;
  $("cells").value = content;
  $("cells-form").hidden = false;
  $("cells").focus();
}

function editableText(content) {
  if (content === undefined || content.length > LONGEST_TO_EDIT) return null;
  try {
    const decoded = new TextDecoder("utf-8", { fatal: true }).decode(fromBase64(content));
    return decoded.includes("\0") || decoded.startsWith("<") ? null : decoded;
  } catch {
    return null;
  }
}

export function showSource(source) {
  const hadFocus = $("drop").closest("section").contains(document.activeElement);
  sourceName = source?.name;
  text = editableText(source?.content);
  $("data-screen").classList.toggle("has-data", Boolean(source));
  $("cells-form").hidden = true;
  $("edit").hidden = text === null;
  $("clear").hidden = !source;
  fill($("source-name"), source ? name(source.name) : "Drop your file here");
  if (hadFocus) focus($("source-name"));
}
