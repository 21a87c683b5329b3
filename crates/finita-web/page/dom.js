// Builds elements. A string always becomes a text node, so data is never read as markup.

/**
 * @template {keyof HTMLElementTagNameMap} Tag
 * @param {Tag} tag
 * @param {Attributes} attributes A function listens for the event of its name.
 * @param {...(Child | Child[])} children
 * @returns {HTMLElementTagNameMap[Tag]}
 */
export function h(tag, attributes = {}, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) {
    if (typeof value === "function") element.addEventListener(name, value);
    else if (value !== false && value !== undefined) {
      element.setAttribute(name, value === true ? "" : String(value));
    }
  }
  return fill(element, ...children);
}

/**
 * @template {Element} Parent
 * @param {Parent} parent
 * @param {...(Child | Child[])} children
 * @returns {Parent}
 */
export function fill(parent, ...children) {
  parent.replaceChildren(...children.flat().flatMap((child) => child || []));
  return parent;
}

/**
 * As `fill`, but the focus goes to the element with the id `focus`, or else stays on its own id.
 * @param {Element} parent
 * @param {Child[]} children
 * @param {string} [focus]
 */
export function refill(parent, children, focus) {
  const active = parent.contains(document.activeElement) ? document.activeElement : null;
  const caret = active instanceof HTMLInputElement && !focus ? active.selectionStart : null;
  fill(parent, children);
  const target = document.getElementById(focus ?? active?.id ?? "");
  target?.focus();
  if (target instanceof HTMLInputElement && caret !== null) target.setSelectionRange(caret, caret);
}

/**
 * @param {string} id
 * @returns {HTMLElement}
 */
export function byId(id) {
  const element = document.getElementById(id);
  if (!element) throw new Error(`the page has no #${id}`);
  return element;
}

/**
 * @param {string} label
 * @param {() => unknown} click
 * @param {Attributes} attributes
 */
export function button(label, click, attributes = {}) {
  return h("button", { type: "button", click, ...attributes }, label);
}

/**
 * @param {string} what
 * @param {() => unknown} click
 */
export function remover(what, click) {
  return button("×", click, { class: "remove", "aria-label": `Remove ${what}`, title: "Remove" });
}

/**
 * @param {string} value
 * @param {(value: string) => unknown} change
 * @param {Attributes} attributes
 */
export function textField(value, change, attributes = {}) {
  const plain = { type: "text", autocomplete: "off", autocapitalize: "off", spellcheck: "false" };
  const field = h("input", { ...plain, value, ...attributes });
  field.addEventListener("input", () => change(field.value));
  return field;
}

/**
 * @param {string} label
 * @param {boolean} checked
 * @param {(checked: boolean) => unknown} change
 * @param {Attributes} attributes
 */
export function checkbox(label, checked, change, attributes = {}) {
  const box = h("input", { type: "checkbox", checked, ...attributes });
  box.addEventListener("change", () => change(box.checked));
  return h("label", { class: "check" }, box, label);
}

/**
 * @param {[value: string, label: string][]} options
 * @param {string} value
 * @param {(value: string) => unknown} change
 * @param {Attributes} attributes
 */
export function choice(options, value, change, attributes = {}) {
  const option = (/** @type {[string, string]} */ [key, label]) =>
    h("option", { value: key, selected: key === value }, label);
  const select = h("select", attributes, options.map(option));
  select.addEventListener("change", () => change(select.value));
  return select;
}

/**
 * Shows `children` over the page until it is closed.
 * @param {string} title
 * @param {Child[]} children
 */
export function modal(title, children) {
  const close = button("Close", () => dialog.close());
  const top = h("div", { class: "bar" }, h("h2", { id: "dialog-title" }, title), close);
  const dialog = h("dialog", { "aria-labelledby": "dialog-title" }, top, children);
  dialog.addEventListener("close", () => dialog.remove());
  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}

/**
 * @param {number} count
 * @param {string} noun
 */
export function counted(count, noun) {
  return `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;
}

/**
 * Hands `file` to the browser as a download.
 * @param {Blob} file
 * @param {string} name
 */
export function offer(file, name) {
  const href = URL.createObjectURL(file);
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}

/** @param {string} text A message, in which code stands between backticks. */
export function prose(text) {
  return text.split(/`([^`]+)`/).map((part, at) => (at % 2 ? h("code", {}, part) : part));
}
