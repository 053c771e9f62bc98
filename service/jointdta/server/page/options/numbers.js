// Numbers as they are typed. What is not yet one is held as {typed: text}, and stops the fit.

import { h } from "../dom.js";

const tidy = (number) => Number(number.toPrecision(12));

export const percent = (proportion) => tidy(100 * proportion);

export const isUnfinished = (value) =>
  typeof value === "object" &&
  value !== null &&
  ("typed" in value || Object.values(value).some(isUnfinished));

function parse(text, { several, whole, inPercent }) {
  // A comma needs a space after it, since "2,5" may be one number or two.
  const pieces = text
    .trim()
    .split(/\s*;\s*|,?\s+(?!%)/)
    .filter(Boolean);
  const bare = pieces.map((piece) => (inPercent ? piece.replace(/\s*%$/, "") : piece));
  const form = whole ? /^\d{1,10}$/ : /^-?(\d+\.?\d*|\.\d+)(e-?\d{1,2})?$/;
  const isSound = (piece) => form.test(piece) && !(whole && piece >= 2 ** 31);
  if (!bare.every(isSound) || (!several && bare.length > 1)) return { typed: text };
  const numbers = bare.map((piece) => (inPercent ? tidy(piece / 100) : Number(piece)));
  return several ? numbers : numbers[0];
}

/** `kind` may say: several, whole, inPercent, required. */
export function numberInput(value, kind, choose, key) {
  const text =
    value?.typed ??
    [value ?? []]
      .flat()
      .map((n) => (kind.inPercent ? percent(n) : n))
      .join(", ");
  const input = h("input", { value: text, key, autocomplete: "off", ariaInvalid: isUnfinished(value) });
  input.className = kind.several ? "numbers" : "one-number";
  input.oninput = () => {
    const parsed = parse(input.value, kind) ?? (kind.required ? { typed: "" } : undefined);
    input.ariaInvalid = isUnfinished(parsed);
    choose(parsed);
  };
  return input;
}
