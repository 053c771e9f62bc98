// Making elements. Text only ever becomes a text node, never markup.

export const $ = (id) => document.getElementById(id);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** An element such as "p.hint". A `key` names it from one `fill` to the next. Absent children are skipped. */
export function h(description, properties, ...children) {
  const [tag, ...classes] = description.split(".");
  const element = document.createElement(tag);
  if (classes.length) element.className = classes.join(" ");
  element.append(...present(children));
  for (const [name, value] of Object.entries(properties ?? {})) {
    if (value === undefined) continue;
    if (name === "key") element.dataset.key = value;
    else if (name.includes("-")) element.setAttribute(name, value);
    else element[name] = value;
  }
  return element;
}

/** Replaces a container's content, keeping the focus, what is unfolded and how far it is scrolled. */
export function fill(container, ...children) {
  const keyed = () => [...container.querySelectorAll("[data-key]")];
  const focused = document.activeElement;
  const hadFocus = container.contains(focused);
  const before = new Map(
    keyed().map((old) => [old.dataset.key, { old, top: old.scrollTop, left: old.scrollLeft }]),
  );
  container.replaceChildren(...present(children));
  for (const element of keyed()) {
    const { old, top, left } = before.get(element.dataset.key) ?? {};
    if (old?.open) element.open = true;
    if (top || left) element.scrollTo(left, top);
    if (old === focused) element.focus({ preventScroll: true });
  }
  if (hadFocus && !container.contains(document.activeElement)) focus(container, { preventScroll: true });
}

export function focus(element, options) {
  element.tabIndex = -1;
  element.focus(options);
}

/** A user's own words, whose direction of writing must not affect their neighbours'. */
export const name = (text) => h("bdi", {}, text);

export const button = (label, onclick, properties = {}) =>
  h("button", { type: "button", onclick, ...properties }, label);

let fields = 0;

export function field(label, control, hint) {
  control.id = `field-${++fields}`;
  if (hint) control.setAttribute("aria-describedby", `${control.id}-hint`);
  return h(
    "div.field",
    {},
    h("label", { htmlFor: control.id }, label),
    control,
    hint && h("p.hint", { id: `${control.id}-hint` }, hint),
  );
}

export function tick(label, checked, choose, properties = {}) {
  const onchange = ({ target }) => choose(target.checked);
  const box = h("input", { type: "checkbox", checked: Boolean(checked), onchange, ...properties });
  return h("label.tick", {}, box, h("span", {}, label));
}

/** Each entry is [value, label], or [heading, entries] for a group. A chosen value is always offered. */
export function menu(entries, chosen, choose, properties = {}) {
  const item = ([value, label]) =>
    Array.isArray(label)
      ? label.length > 0 && h("optgroup", { label: value }, label.map(item))
      : h("option", { value }, label);
  const select = h("select", { onchange: () => choose?.(select.value), ...properties }, entries.map(item));
  if (![...select.options].some(({ value }) => value === chosen)) select.append(item([chosen, chosen]));
  select.value = chosen;
  return select;
}

/** A menu that acts only with its button, since a keyboard passes through every entry on its way. */
export function adder(label, entries, add) {
  const select = menu([["", "Choose…"], ...entries], "", null, { key: label });
  const onclick = () => (select.value ? add(select.value) : select.focus());
  return h(
    "div.row.ends",
    {},
    field(label, select),
    button("Add", onclick, { key: `add ${label}`, ariaLabel: `Add: ${label}` }),
  );
}

export function chip(label, remove) {
  const cross = button("×", remove, { ariaLabel: `Remove: ${label}` });
  return h("span.chip", {}, name(label), cross);
}

/** A line of short facts. Absent ones are skipped. */
export function facts(...all) {
  const items = all.filter(Boolean).map((fact) => h("span", {}, name(fact)));
  return h("p.facts", {}, items);
}

export const fold = (key, summary, ...content) =>
  h("details", { key }, h("summary", { key: `${key} summary` }, summary), h("div.inside", {}, content));

/** What may be wider or taller than its place, and so must take the keyboard's focus to be scrolled. */
export const scrolling = (label, content, key) =>
  h("div.scroll", { tabIndex: 0, role: "group", ariaLabel: label, key }, content);

export const failure = (error, retry) =>
  h("div.box.bad", { role: "alert" }, h("p.lines", {}, error.message), retry && button("Try again", retry));

export function setTitle(text) {
  document.title = `${text} – jointdta`;
}
