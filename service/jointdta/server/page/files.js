// Files to and from the protocol's base64, and onto the user's disk.

import { h } from "./dom.js";

export const toBase64 = (blob) =>
  new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve(reader.result.replace(/^data:(.*,)?/, ""));
    reader.onerror = () => reject(new Error("It could not be opened. Is it a folder?"));
    reader.readAsDataURL(blob);
  });

export const fromBase64 = (content) => Uint8Array.from(atob(content), (letter) => letter.charCodeAt(0));

export function download(content, name) {
  const href = URL.createObjectURL(new Blob([content], { type: "application/octet-stream" }));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
