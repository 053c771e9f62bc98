// Why the data or the options are refused, and what to beware of.

import { button, h, name, scrolling } from "../dom.js";
import { withoutFlags } from "../options/wording.js";
import { count } from "../words.js";

const MOST = 20;

function refusal(number, ...content) {
  return h("div.box.bad", {}, h("h3", {}, `${count(number, "problem")} to put right`), content);
}

/** The first items, with the rest folded away. */
function firstOf(items, list) {
  const rest = items.slice(MOST);
  const more = rest.length > 0 && h("details", {}, h("summary", {}, `${rest.length} more`), list(rest));
  return [list(items.slice(0, MOST)), more];
}

const bullets = (messages) =>
  h(
    "ul",
    {},
    messages.map((message) => h("li", {}, message)),
  );

const messagesOf = (all) =>
  firstOf(
    all.map(({ message }) => withoutFlags(message)),
    bullets,
  );

export const problemList = (problems, more) =>
  problems.length > 0 && refusal(problems.length, messagesOf(problems), more);

export const warningList = (warnings) =>
  warnings.length > 0 &&
  h("div.box.caution", {}, h("h3", {}, count(warnings.length, "caution")), messagesOf(warnings));

/** A refusal of a sheet may end in the flags that would mend it, whose work a button does here. */
const withoutMending = (message, { choices }) =>
  choices.reduce((said, { flags }) => said.replace(`: ${flags}`, "."), message);

/** A refused sheet: the ways to mend it, then each row at fault with its problems. */
export function readingProblems({ problems, reading }, draft, changeReading) {
  const rows = new Map();
  problems.forEach(({ message }, position) => {
    const place = reading.places[position] ?? { row: 0, cells: [], columns: [] };
    const key = `${place.row} ${place.sheet}`;
    if (!rows.has(key)) rows.set(key, { ...place, columns: [], messages: [] });
    rows.get(key).columns.push(...place.columns);
    const opening = `${draft.source.name}, `;
    const said = message.startsWith(`${opening}row`) ? `R${message.slice(opening.length + 1)}` : message;
    rows.get(key).messages.push(withoutFlags(withoutMending(said, reading)));
  });
  const before = draft.reading;
  const mend = (choice) =>
    changeReading({
      ...before,
      tests: choice.tests.length ? choice.tests : before.tests,
      sheet: choice.sheet || before.sheet,
      columns: [...before.columns, ...choice.columns],
      where: [...before.where, ...choice.where],
      roundCounts: choice.roundCounts || before.roundCounts,
    });
  const choices = reading.choices.map((choice) => button(choice.label, () => mend(choice)));
  const atRow = (row) => h("div.at-row", {}, bullets(row.messages), cellsOf(row, reading.columns));
  return refusal(
    problems.length,
    firstOf([...rows.values()], (some) => some.map(atRow)),
    choices.length > 0 && [h("h4", {}, "This may mend it"), h("div.row", {}, choices)],
  );
}

const letterOf = (index) =>
  (index < 26 ? "" : letterOf(Math.floor(index / 26) - 1)) + String.fromCharCode(65 + (index % 26));

function cellsOf({ row, cells, columns: atFault }, columns) {
  if (!cells.length) return null;
  const letters = cells.map((_, index) => letterOf(index));
  const heading = (letter) => columns.find((column) => column.letter === letter)?.heading;
  const cell = (text, index) =>
    h("td", {}, atFault.includes(letters[index]) ? h("mark", {}, name(text || "empty")) : name(text));
  const headings = letters.map((letter) =>
    h("th", { scope: "col" }, h("small", {}, letter), " ", name(heading(letter))),
  );
  const table = h(
    "table.sheet",
    {},
    h("thead", {}, h("tr", {}, h("th", { scope: "col" }, "Row"), headings)),
    h("tbody", {}, h("tr", {}, h("th", { scope: "row" }, row), cells.map(cell))),
  );
  return scrolling(`Row ${row}`, table);
}
