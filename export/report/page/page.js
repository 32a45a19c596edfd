// Stored text reaches the page only as text nodes, never as markup.
// @ts-check
"use strict";

/**
 * @typedef {{id: string, email: string, name: string, description: string, aliases: string[],
 *   count: number?, owners: number?, outsiders: number?, findings: number,
 *   members: number[], membersNote: string, settings: number[], settingsNote: string}} Group
 * @typedef {{id: string, name: string, role: string, type: string, status: string, external: boolean}} Person
 * @typedef {{when: string, found: string, kind: string, groupId: string, group: string,
 *   memberId: string, member: string, detail: string, actor: string}} Change
 * @typedef {{group: string, member: string, detail: string, firstSeen: string, exception: string}} Finding
 * @typedef {{name: string, severity: string, fix: string, control: string, findings: Finding[]}} Rule
 * @typedef {{groups: Group[], people: Person[], settings: [string, string][], changes: Change[], rules: Rule[], inside: string[]}} Data
 * @typedef {Node | string} Child
 * @typedef {"email" | "name" | "count" | "owners" | "outsiders" | "findings"} SortKey
 */

const PAGE_ROWS = 50;
const PRINT_ROWS = 5000;
const MOST_PEOPLE = 10;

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

/** @param {string} id @param {(query: string) => void} draw */
function onSearch(id, draw) {
  const input = /** @type {HTMLInputElement} */ (byId(id));
  input.addEventListener("input", () => draw(input.value.trim().toLowerCase()));
  draw("");
}

/** @param {string} query @param {string[]} fields @returns {boolean} */
const matches = (query, ...fields) => fields.some((field) => field.toLowerCase().includes(query));

// Findings

/** @param {Rule} rule @returns {HTMLElement} */
function ruleSection(rule) {
  const excepted = rule.findings.filter((finding) => finding.exception).length;
  const tally = figure(rule.findings.length - excepted) + (excepted ? ` + ${figure(excepted)} excepted` : "");
  const rows = table(["Group", "Member", "Detail", "First seen"], rule.findings, (finding) => [
    el("tr", {}, cell(text(finding.group)), cell(text(finding.member)),
      el("td", { class: "wide" }, finding.detail, finding.exception && el("p", { class: "quiet" }, text(finding.exception))),
      el("td", { class: "whole", "data-label": "First seen" }, finding.firstSeen)),
  ], "");
  return el("details", { class: "rule" },
    el("summary", {}, badge(rule.severity, rule.severity), el("strong", {}, rule.name), el("span", { class: "quiet fix" }, rule.fix), el("span", { class: "num" }, tally)),
    el("div", { class: "inner" }, el("p", { class: "quiet" }, `Related to ${rule.control}`), rows));
}

byId("finding-list").append(...data.rules.map(ruleSection), data.rules.length ? "" : el("p", { class: "empty" }, "The rules that were checked found nothing."));

// Changes

/** @type {Record<string, string>} */
const TONES = { member_added: "good", group_created: "good", member_removed: "high", group_deleted: "high", member_transient: "medium" };

/** @param {Change[]} changes @param {boolean} withHeadings @returns {HTMLElement} */
function changeTable(changes, withHeadings) {
  return table(["When", "Change", "Group", "Member", "Detail", "Actor"], changes, (change, index) => {
    const row = el("tr", {}, el("td", { class: "whole quiet" }, change.when), cell(badge(change.kind.replace("_", " "), TONES[change.kind])),
      el("td", { class: "wide" }, text(change.group)), cell(text(change.member)), cell(text(change.detail)),
      el("td", { class: "wide", "data-label": "by" }, text(change.actor)));
    if (!withHeadings || change.found === changes[index - 1]?.found) return [row];
    return [el("tr", { class: "found" }, el("th", { colspan: "6" }, change.found)), row];
  }, "No changes.");
}

onSearch("change-search", (query) => byId("change-list").replaceChildren(
  changeTable(data.changes.filter((c) => matches(query, c.group, c.member, c.actor, c.detail, c.kind, c.kind.replace("_", " "))), true)));

// Groups

/** @param {Person} person @returns {Child[]} */
function personBadges(person) {
  return [person.external ? badge("outsider", "medium") : "", person.type === "GROUP" ? badge("group") : "",
    person.status && person.status !== "ACTIVE" ? badge(person.status.toLowerCase(), "high") : ""];
}

/** @param {Group} group @returns {HTMLElement} */
function groupDetails(group) {
  const members = table(["Member", "Role", ""], group.members.map((index) => data.people[index]),
    (person) => [el("tr", {}, cell(text(person.name)), cell(person.role.toLowerCase()), cell(...personBadges(person)))], "No members.");
  const settings = group.settings.map((index) => data.settings[index]);
  return el("div", { class: "inner" },
    group.description && el("p", { class: "description", dir: "auto" }, group.description),
    el("p", { class: "quiet" }, `Id ${group.id}`, group.aliases.length ? ` · also ${group.aliases.join(", ")}` : ""),
    el("h4", {}, "Members"), notice(group.membersNote), group.membersNote && group.members.length === 0 ? "" : members,
    el("details", { class: "settings" }, el("summary", {}, "Settings"), notice(group.settingsNote),
      el("table", {}, el("tbody", {}, ...settings.map(([name, value]) => el("tr", {}, cell(name), cell(text(value))))))),
    el("h4", {}, "History"), changeTable(data.changes.filter((change) => change.groupId === group.id), false));
}

/** @type {[SortKey, string][]} */
const COLUMNS = [["email", "Group"], ["name", "Name"], ["count", "Members"], ["owners", "Owners"], ["outsiders", "Outsiders"], ["findings", "Findings"]];
/** @param {SortKey} key @returns {key is "email" | "name"} */
const isText = (key) => key === "email" || key === "name";
const collator = new Intl.Collator("en");
/** @type {{query: string, key: SortKey, ascending: boolean}} */
const groupView = { query: "", key: "email", ascending: true };

/** @param {Group} group @returns {HTMLElement[]} */
function groupRow(group) {
  const opener = el("button", { class: "opener", type: "button", "aria-expanded": "false" }, text(group.email));
  const stale = group.membersNote && group.membersNote !== "Not collected." ? badge("not read whole", "medium") : "";
  const row = el("tr", {}, el("td", { class: "wide" }, opener), el("td", { class: "wide" }, text(group.name), stale && " ", stale),
    ...COLUMNS.flatMap(([key, label]) => (isText(key) ? [] : [el("td", { class: "num", "data-label": label }, figure(group[key]))])));
  opener.addEventListener("click", () => {
    const wasOpen = opener.getAttribute("aria-expanded") === "true";
    opener.setAttribute("aria-expanded", String(!wasOpen));
    if (wasOpen) row.nextElementSibling?.remove();
    else row.after(el("tr", { class: "opened" }, el("td", { colspan: "6" }, groupDetails(group))));
  });
  return [row];
}

/** @param {[SortKey, string]} column @returns {HTMLElement} */
function sortHead([key, label]) {
  const button = el("button", { type: "button", id: `sort-${key}` }, label);
  button.addEventListener("click", () => {
    groupView.ascending = groupView.key === key ? !groupView.ascending : isText(key);
    groupView.key = key;
    drawGroups();
    byId(`sort-${key}`).focus();
  });
  const head = el("th", { class: isText(key) ? "" : "num" }, button);
  if (groupView.key === key) head.setAttribute("aria-sort", groupView.ascending ? "ascending" : "descending");
  return head;
}

/** @returns {void} */
function drawGroups() {
  const { query, key, ascending } = groupView;
  const groups = data.groups.filter((group) => matches(query, group.email, group.name, group.id, ...group.aliases));
  groups.sort((a, b) => (ascending ? 1 : -1) * (isText(key) ? collator.compare(a[key], b[key]) : (a[key] ?? -1) - (b[key] ?? -1)));
  const list = table(COLUMNS.map(sortHead), groups, groupRow, "No group matches.");
  list.querySelector("table")?.classList.add("sortable");
  byId("group-list").replaceChildren(list);
  byId("group-count").textContent = `${figure(groups.length)} of ${figure(data.groups.length)} groups. Open one for its members, settings and history.`;
}

onSearch("group-search", (query) => {
  groupView.query = query;
  drawGroups();
});

// People

/** Who is directly in which groups, by name. @type {Map<string, {group: Group, person: Person}[]>} */
const memberships = new Map();
for (const group of data.groups) {
  for (const person of group.members.map((index) => data.people[index])) {
    if (!memberships.has(person.name)) memberships.set(person.name, []);
    memberships.get(person.name)?.push({ group, person });
  }
}
const everyone = data.people.find((person) => person.type === "CUSTOMER")?.name ?? "";
const names = [...new Set([...memberships.keys(), ...data.changes.map((change) => change.member)])].filter(Boolean).sort();

/** Walks up from a member, so each group is reached by its shortest way in.
 * @param {string} name @returns {{group: Group, role: string, via: string[]}[]} */
function accessOf(name) {
  const direct = memberships.get(name) ?? [];
  /** @type {{group: Group, role: string, via: string[]}[]} */
  const found = [];
  const seen = new Set([name]);
  /** @param {Group} group @param {string} role @param {string[]} via */
  const reach = (group, role, via) => seen.has(group.email) || (seen.add(group.email) && found.push({ group, role, via }));
  for (const { group, person } of direct) reach(group, person.role, []);
  // Someone who is only in old changes may have left, so is not counted into "everyone".
  if (direct[0]?.person.type === "USER" && data.inside.includes(name.split("@")[1])) {
    for (const { group } of memberships.get(everyone) ?? []) reach(group, "MEMBER", [everyone]);
  }
  for (const inner of found) {
    for (const { group } of memberships.get(inner.group.email) ?? []) reach(group, "MEMBER", [inner.group.email, ...inner.via]);
  }
  return found;
}

/** @param {string} name @returns {HTMLElement} */
function personCard(name) {
  const person = memberships.get(name)?.[0].person;
  const groups = table(["Group", "Role", "Way in"], accessOf(name), ({ group, role, via }) => [
    el("tr", {}, cell(text(group.email)), cell(role.toLowerCase()), cell(via.length ? `through ${via.join(" › ")}` : "direct")),
  ], "In no group.");
  const changes = data.changes.filter((change) => change.member === name || (person?.id && change.memberId === person.id));
  return el("div", { class: "card padded" }, el("h3", {}, text(name), " ", ...(person ? personBadges(person) : [])),
    groups, el("h4", {}, "History"), changeTable(changes, false));
}

onSearch("person-search", (query) => {
  const found = query ? names.filter((name) => matches(query, name)).sort((a, b) => Number(b === query) - Number(a === query)) : [];
  const hint = found.length > MOST_PEOPLE ? `${figure(found.length)} match. These are the first ${MOST_PEOPLE}.` : query && !found.length ? "Nobody matches." : "";
  byId("person-list").replaceChildren(...(hint ? [el("p", { class: "lead" }, hint)] : []), ...found.slice(0, MOST_PEOPLE).map(personCard));
});

// Paper cannot be clicked, so it gets the rows and the findings that the screen folds away.
addEventListener("beforeprint", () => {
  for (const rule of document.querySelectorAll("details.rule")) rule.setAttribute("open", "");
  for (const more of document.querySelectorAll(".more")) extenders.get(more)?.(PRINT_ROWS);
});
