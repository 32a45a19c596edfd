// What the sections share. Stored text reaches the page only as text nodes, never as markup.
// @ts-check
"use strict";

/**
 * @typedef {{id: string, email: string, name: string, description: string, aliases: string[],
 *   count: number?, owners: number?, outsiders: number?, findings: number, rank: number, grants: string[], labels: string[],
 *   members: number[], membersNote: string, settings: number[], settingsNote: string}} Group
 * @typedef {{id: string, name: string, role: string, type: string, status: string, external: boolean, account: string}} Person
 * @typedef {{when: string, found: string, kind: string, groupId: string, group: string,
 *   memberId: string, member: string, detail: string, actor: string}} Change
 * @typedef {{group: string, member: string, detail: string, firstSeen: string, exception: string}} Finding
 * @typedef {{name: string, title: string, severity: string, fix: string, control: string, findings: Finding[]}} Rule
 * @typedef {{groups: Group[], people: Person[], settings: [string, string][], changes: Change[], rules: Rule[], inside: string[],
 *   searched: string, access: Access?}} Data
 * @typedef {Node | string} Child
 * @typedef {"email" | "name" | "count" | "owners" | "outsiders" | "findings" | "rank"} SortKey
 */

const PAGE_ROWS = 50;
const PRINT_ROWS = 5000;

/** @param {string} id @returns {HTMLElement} */
const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {Data} */
const data = JSON.parse(byId("data").textContent ?? "");

/** @param {string} tag @param {Record<string, string>} attributes @param {Child[]} children @returns {HTMLElement} */
function el(tag, attributes, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.append(...children.filter((child) => child !== ""));
  return element;
}

/** Keeps right-to-left text from reordering what is around it, and breaks an address at its @ first.
 * @param {string} value @returns {Child} */
function text(value) {
  const address = /^([^\s@]+)(@[^\s@]+)$/.exec(value);
  return address ? el("bdi", { class: "address" }, address[1], el("wbr", {}), address[2]) : value && el("bdi", {}, value);
}

/** @param {string} label @param {string} tone @returns {HTMLElement} */
const badge = (label, tone = "") => el("span", { class: `badge ${tone}` }, label);
/** @param {Child[]} children @returns {HTMLElement} */
const cell = (...children) => el("td", {}, ...children);
/** @param {string} note @returns {Child} */
const notice = (note) => note && el("p", { class: "notice" }, note);
/** @param {number?} count @returns {string} */
const figure = (count) => count?.toLocaleString("en") ?? "–";

/** Each list's way to show more rows, for printing. @type {WeakMap<Element, (rows: number) => void>} */
const extenders = new WeakMap();

/**
 * A table that draws its rows a page at a time, so that a large tenant stays quick.
 * @template T
 * @param {Child[]} heads @param {T[]} items @param {(item: T, index: number) => HTMLElement[]} rowsOf @param {string} none
 * @returns {HTMLElement}
 */
function table(heads, items, rowsOf, none) {
  if (items.length === 0) return el("p", { class: "empty" }, none);
  const body = el("tbody", {});
  const more = el("button", { class: "more", type: "button" });
  let shown = 0;
  /** @param {number} rows */
  const extend = (rows) => {
    for (; shown < Math.min(rows, items.length); shown++) body.append(...rowsOf(items[shown], shown));
    more.textContent = `Show more (${figure(items.length - shown)} not shown)`;
    if (shown === items.length) more.remove();
  };
  const head = el("tr", {}, ...heads.map((label) => (typeof label === "string" ? el("th", {}, label) : label)));
  const list = el("div", {}, el("table", { class: "stack" }, el("thead", {}, head), body), more);
  more.addEventListener("click", () => extend(shown + 4 * PAGE_ROWS));
  extenders.set(more, extend);
  extend(PAGE_ROWS);
  return list;
}

/** A button that shows more below its table row, and hides it again.
 * @param {Child} label @param {() => HTMLElement} details @returns {HTMLElement} */
function rowOpener(label, details) {
  const button = el("button", { class: "opener", type: "button", "aria-expanded": "false" }, label);
  button.addEventListener("click", () => {
    const row = /** @type {HTMLTableRowElement} */ (button.closest("tr"));
    const wasOpen = button.getAttribute("aria-expanded") === "true";
    button.setAttribute("aria-expanded", String(!wasOpen));
    if (wasOpen) row.nextElementSibling?.remove();
    else row.after(el("tr", { class: "opened" }, el("td", { colspan: String(row.cells.length) }, details())));
  });
  return button;
}

/** @param {string} id @param {(query: string) => void} draw */
function onSearch(id, draw) {
  const input = /** @type {HTMLInputElement} */ (byId(id));
  input.addEventListener("input", () => draw(input.value.trim().toLowerCase()));
  draw("");
}

/** @param {string} query @param {string[]} fields @returns {boolean} */
const matches = (query, ...fields) => fields.some((field) => field.toLowerCase().includes(query));

const collator = new Intl.Collator("en");
