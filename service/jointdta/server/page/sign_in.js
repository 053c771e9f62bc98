// The token, and the form that asks for one whenever the server does.

import { $ } from "./dom.js";
import { forgetAll } from "./saved.js";

const KEY = "jointdta token";

/** A browser may forbid storage, and the token then lasts until the page is reloaded. */
function ifAllowed(work) {
  try {
    return work();
  } catch {
    return null;
  }
}

let current = ifAllowed(() => sessionStorage.getItem(KEY) ?? localStorage.getItem(KEY));
let asking = null;

export const token = () => current;

function keep(text) {
  current = text;
  ifAllowed(() => {
    for (const storage of [sessionStorage, localStorage]) storage.removeItem(KEY);
    if (text) ($("remember").checked ? localStorage : sessionStorage).setItem(KEY, text);
  });
}

function show(isAsking) {
  $("sign-in").hidden = !isAsking;
  $("screens").hidden = $("menu").hidden = isAsking;
}

function refuse(message) {
  $("token-error").textContent = message;
  $("token").ariaInvalid = Boolean(message);
  $("token").select();
  $("token").focus();
}

/** Resolves once another token has been given. Calls that are refused together share one question. */
export function askForToken() {
  return (asking ??= new Promise((resolve) => {
    show(true);
    refuse(current ? "The server does not know this token." : "");
    keep(null);
    $("sign-in").onsubmit = (event) => {
      event.preventDefault();
      const text = $("token").value.trim();
      if (!/^[!-~]+$/.test(text)) return refuse("A token has only plain letters, digits and punctuation.");
      keep(text);
      asking = null;
      resolve();
    };
  }));
}

export function signedIn() {
  $("sign-out").hidden = !current;
  if (asking || $("sign-in").hidden) return;
  show(false);
  $("token").value = "";
  document.querySelector(".screen:not([hidden]) h1").focus();
}

$("sign-out").onclick = async () => {
  keep(null);
  await forgetAll();
  history.replaceState(null, "", "#/");
  location.reload();
};
