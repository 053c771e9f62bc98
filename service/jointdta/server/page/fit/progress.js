// Follows a fit to its end, across any break in the connection.

import { Refusal, call, patiently, stream } from "../api.js";
import { button, failure, fill, h } from "../dom.js";

const AWAY = "The server is not answering. The fit is kept, and will go on when the server is back.";

function doing({ queued, progress, parts, attempt }) {
  if (queued)
    return queued.position > 1 ? `Waiting, at number ${queued.position} in the queue.` : "Waiting to start.";
  if (!progress) return "Preparing the model.";
  const what = parts > 1 ? `Sampling the main fit and ${parts - 1} more` : "Sampling";
  const again = attempt > 1 ? " It was interrupted, and has started again." : "";
  return `${what}${progress.note && `: ${progress.note}`}.${again}`;
}

export async function follow(id, container, signal) {
  const [bar, share, status, trouble] = [
    h("progress", { ariaLabel: "Progress" }),
    h("span"),
    h("p", { role: "status" }),
    h("div"),
  ];
  const say = (text) => status.textContent === text || fill(status, text);
  const cancel = () => call("CancelFit", { id }).catch((error) => fill(trouble, failure(error)));
  fill(
    container,
    h(
      "div.card.progress",
      {},
      status,
      h("div.row", {}, bar, share, button("Cancel", cancel)),
      h("p.hint", {}, "You can close this page. The fit goes on, and is listed under Earlier fits."),
      trouble,
    ),
  );

  const fractions = new Map();
  let last = null;
  async function watch() {
    // Asking for the last event again shows at once that the server is back.
    const afterSequence = last ? last.sequence - 1 : 0;
    for await (const { event } of stream("WatchFit", { id, afterSequence }, signal)) {
      if (event.result || event.failure || event.cancelled) return;
      last = event;
      say(doing(event));
      if (!event.progress) continue;
      fractions.set(event.part, event.progress.fraction);
      bar.value = [...fractions.values()].reduce((sum, fraction) => sum + fraction) / event.parts;
      fill(share, `${Math.floor(100 * bar.value)}%`);
    }
    throw new Refusal({ code: "unavailable" });
  }
  await patiently(watch, () => say(AWAY), signal);
}
