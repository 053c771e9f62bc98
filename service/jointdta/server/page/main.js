// Which screen each address shows: "#/", "#/fits" and "#/fits/ID".

import { call } from "./api.js";
import { showData, startData } from "./data/screen.js";
import { $ } from "./dom.js";
import { showList } from "./fit/list.js";
import { showFit } from "./fit/screen.js";

let visit = new AbortController();

function route(event) {
  visit.abort();
  visit = new AbortController();
  const [, place, id] = location.hash.split("/");
  const name = place !== "fits" ? "data" : id ? "fit" : "list";
  for (const each of ["data", "fit", "list"]) {
    $(`${each}-screen`).hidden = each !== name;
    $(`to-${each}`).ariaCurrent = each === name ? "page" : null;
  }
  $("fit-screen").replaceChildren();
  $("list-screen").replaceChildren();
  scrollTo(0, 0);
  ({ data: showData, fit: showFit, list: showList })[name](visit.signal, id);
  if (event) $(`${name}-screen`).querySelector("h1").focus({ preventScroll: true });
}

// This finds out at once whether a token is needed. Any other fault will show where it matters.
call("GetServerInfo").catch(() => {});
startData();
addEventListener("hashchange", route);
route();
