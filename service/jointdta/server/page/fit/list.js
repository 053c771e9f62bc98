// The user's fits, newest first.

import { call } from "../api.js";
import { $, button, facts, failure, fill, h, name, setTitle } from "../dom.js";
import { draftInHand, takeUp } from "../draft.js";
import { forget } from "../saved.js";
import { listed, studies, when } from "../words.js";

const PAGE = 25;
const REFRESH = 2000;
const STATES = {
  FIT_STATE_QUEUED: "Waiting",
  FIT_STATE_RUNNING: "Running",
  FIT_STATE_SUCCEEDED: "Finished",
  FIT_STATE_FAILED: "Failed",
  FIT_STATE_CANCELLED: "Cancelled",
};

export function showList(signal) {
  const body = h("div.card");
  let pages = 1;
  let timer;
  setTitle("Earlier fits");
  fill($("list-screen"), h("div.opening", {}, h("h1", { tabIndex: -1 }, "Earlier fits")), body);

  async function refresh() {
    clearTimeout(timer);
    const fits = [];
    let pageToken = "";
    for (let page = 0; page < pages && (pageToken || !page); page++) {
      const answer = await call("ListFits", { pageSize: PAGE, pageToken }, signal);
      fits.push(...answer.fits);
      pageToken = answer.nextPageToken;
    }
    const more = () => attempt(() => pages++);
    fill(
      body,
      fits.length ? h("ul.fits", {}, fits.map(item)) : h("p", {}, "There are none yet."),
      pageToken && button("Show more", more, { key: "more" }),
    );
    if (fits.some((fit) => !fit.endTime)) timer = setTimeout(attempt, REFRESH);
  }

  async function attempt(change) {
    try {
      await change?.();
      await refresh();
    } catch (error) {
      fill(
        body,
        failure(error, () => attempt()),
      );
    }
  }

  function item({ id, tests, labels, studyCount, createTime, state, progress }) {
    const title = listed(tests);
    const remove = async () => {
      if (!confirm(`Delete the fit of ${title} from ${when(createTime)}? This cannot be undone.`)) return;
      await call("DeleteFit", { id });
      await forget(id);
      const draft = await draftInHand();
      if (draft.fitId === id) await takeUp(Object.assign(draft, { fitId: "" }));
      if ($("to-fit").href.endsWith(id)) $("to-fit").hidden = true;
    };
    const about = facts(labels.data, studies(studyCount), when(createTime), labels.choices);
    const share = state === "FIT_STATE_RUNNING" && progress && ` ${Math.floor(100 * progress.fraction)}%`;
    return h(
      "li",
      {},
      h("div", {}, h("a", { href: `#/fits/${id}`, key: id }, name(title)), about),
      h(`span.state.${STATES[state].toLowerCase()}`, {}, STATES[state], share),
      button("Delete", () => attempt(remove), {
        key: `delete ${id}`,
        ariaLabel: `Delete: ${title}, ${when(createTime)}`,
      }),
    );
  }

  attempt();
}
