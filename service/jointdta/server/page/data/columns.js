// How the sheet is read: its columns' roles, and which sheet and rows are taken.

import { adder, button, chip, field, fold, h, menu, name, tick } from "../dom.js";
import { isSet, newReading } from "../draft.js";
import { filterName, spoken } from "../words.js";
import { testChoice } from "./tests.js";

const ROLES = {
  "": "Not recognised",
  test: "Name of the test",
  tp: "True positives",
  fp: "False positives",
  fn: "False negatives",
  tn: "True negatives",
  diseased: "Number diseased",
  disease_free: "Number disease-free",
  ignore: "Not used",
  result: "Result of a test",
  reference: "Reference result",
  n: "Number of people",
  joint_cell: "Joint count",
  judgement: "QUADAS item",
};
const SHARED_ROLES = ["study", "test", "ignore"];
const COUNT_ROLES = ["tp", "fp", "fn", "tn", "n", "joint_cell", "diseased", "disease_free", "total"];
const ENCODINGS = [
  ["", "As detected"],
  ["utf-8", "Unicode (UTF-8)"],
  ["cp1252", "Western"],
  ["cp1250", "Central European"],
  ["cp1254", "Turkish"],
  ["cp1251", "Cyrillic"],
  ["cp1253", "Greek"],
  ["mac_roman", "Mac"],
  ["cp932", "Japanese"],
  ["gb18030", "Chinese, simplified"],
  ["cp950", "Chinese, traditional"],
  ["cp949", "Korean"],
];

const roleName = (role) => ROLES[role] ?? spoken(role);

export function readingControls({ reading, dataset, layout }, options, changeReading) {
  // In place, since another choice may come before these controls have been drawn again.
  const set = (changes) => changeReading(Object.assign(options, changes));
  const sheets = [["", "As found"], ...reading.sheets.map((sheet) => [sheet, sheet])];
  // Another sheet has other columns, rows and tests.
  const chooseSheet = (sheet) => changeReading({ ...newReading(), sheet });
  const hasChoices = Object.values(options).some(isSet);
  return [
    layout && h("p", {}, `Read as ${layout}.`),
    (reading.sheets.length > 1 || options.sheet) &&
      field("Sheet", menu(sheets, options.sheet ?? "", chooseSheet, { key: "sheet" })),
    reading.columns.length > 0 && [
      h("h3", {}, "Columns"),
      h(
        "div.columns",
        { key: "columns" },
        reading.columns.map((column) => columnCard(column, options, set)),
      ),
    ],
    testChoice(reading.tests, dataset, options.tests, set),
    options.where.length > 0 && [h("h3", {}, "Rows kept"), h("div.row", {}, filterChips(options, set))],
    fold(
      "more reading",
      "Choose rows, rounding and encoding",
      rowAdder(reading.columns, options, set),
      tick(
        "Round counts that were calculated back from percentages",
        options.roundCounts,
        (roundCounts) => set({ roundCounts }),
        { key: "round" },
      ),
      field(
        "Text encoding",
        menu(ENCODINGS, options.encoding ?? "", (encoding) => set({ encoding }), { key: "encoding" }),
        "Change it if the names look garbled.",
      ),
    ),
    hasChoices &&
      h(
        "p",
        {},
        button("Undo my reading choices", () => changeReading(newReading()), { className: "link" }),
      ),
  ];
}

function columnCard(column, options, set) {
  const isOwn = (each) => [column.name, column.letter].includes(each.column);
  const own = options.columns.find(isOwn);
  const choose = (role) => {
    const others = options.columns.filter(
      (each) => !isOwn(each) && (each.role !== role || SHARED_ROLES.includes(role)),
    );
    set({ columns: role ? [...others, { role, column: column.name }] : others });
  };
  const entries = [
    ["As found", [["", own ? "Let jointdta decide" : roleName(column.role)]]],
    ["Take it as", column.possibleRoles.map((role) => [role, roleName(role)])],
  ];
  const card = field(
    [h("small", {}, column.letter), " ", name(column.heading || "(no heading)")],
    menu(entries, own?.role ?? "", choose, { key: `column ${column.letter}` }),
    [
      column.test && column.role !== "result" && h("strong", {}, name(column.test), ": "),
      column.values.slice(0, 5).join(", "),
    ],
  );
  card.classList.add(own ? "chosen" : "found");
  return card;
}

const filterChips = (options, set) =>
  options.where.map((filter) =>
    chip(filterName(filter), () => set({ where: options.where.filter((each) => each !== filter) })),
  );

function rowAdder(columns, options, set) {
  const entries = columns
    .filter(({ role }) => !COUNT_ROLES.includes(role))
    .map(({ name: column, values }) => {
      const offered = values.map((value) => ({ column, value }));
      return [column, offered.map((filter) => [JSON.stringify(filter), filterName(filter)])];
    });
  return adder("Keep only the rows where", entries, (filter) =>
    set({ where: [...options.where, JSON.parse(filter)] }),
  );
}
