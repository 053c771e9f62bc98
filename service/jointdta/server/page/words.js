// Small pieces of wording.

import { DOMAINS } from "./catalogue.js";

export const count = (number, one, several = `${one}s`) =>
  `${number.toLocaleString("en")} ${number === 1 ? one : several}`;

export const studies = (number) => count(number, "study", "studies");

export function listed(names, most = 4) {
  const shown =
    names.length > most ? [...names.slice(0, most - 1), `${names.length - most + 1} more`] : names;
  return new Intl.ListFormat("en-GB").format(shown);
}

/** "Cross classified" for cross_classified. */
export const spoken = (code) => code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");

/** A covariate's own name, or a QUADAS domain's in words. */
export const characteristicName = (name) => (Object.hasOwn(DOMAINS, name) ? DOMAINS[name] : name);

export const filterName = ({ column, value }) => `${column} is ${value || "empty"}`;

export const when = (time) =>
  new Date(time).toLocaleString(undefined, { dateStyle: "medium", timeStyle: "short" });
