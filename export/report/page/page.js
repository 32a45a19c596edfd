// The sections of the page.
// @ts-check

if (data.access) showAccess(data.access);
else byId("access").hidden = true;

// Roles

/** @param {Access} access @param {Role} role @returns {HTMLElement[]} */
function roleRow(access, role) {
  const details = () => el("div", { class: "inner" }, timeline(lanesFrom(role.holders.flatMap((list) => access.holders[list]), GROUP), GROUP));
  const groups = role.holders.map((list) => access.subjects[access.holders[list][0][GROUP]].name);
  return [el("tr", {}, el("td", { class: "wide" }, rowOpener(text(role.role), details)), el("td", { class: "wide" }, text(role.resource)),
    el("td", { class: "wide", "data-label": "through" }, text(groups.join(", "))))];
}

/** @param {Access} access */
function showRoles(access) {
  byId("role-list").before(...access.roleGaps.filter((gap) => !access.gaps.includes(gap)).map((gap) => el("p", { class: "lead" }, gap)));
  onSearch("role-search", (query) => byId("role-list").replaceChildren(table(["Role", "Resource", "Groups that held it"],
    access.roles.filter((role) => matches(query, role.role, role.resource)), (role) => roleRow(access, role), "No role matches.")));
}

if (data.access?.roles.length) showRoles(data.access);
else for (const id of ["roles", "roles-link"]) byId(id).remove();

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
    el("summary", {}, badge(rule.severity, rule.severity), el("strong", {}, rule.title), el("span", { class: "quiet fix" }, rule.name), el("span", { class: "num" }, tally)),
    el("div", { class: "inner" }, el("p", {}, rule.fix), el("p", { class: "quiet" }, `Related to ${rule.control}`), rows));
}

byId("finding-list").append(...data.rules.map(ruleSection), data.rules.length ? "" : el("p", { class: "empty" }, "The rules that were checked found nothing."));

// Changes

/** @type {Record<string, string>} */
const TONES = { member_added: "good", group_created: "good", member_removed: "high", group_deleted: "high", member_transient: "medium", role_transient: "medium", grant_added: "medium" };

/** @param {Change[]} changes @param {boolean} withHeadings @returns {HTMLElement} */
function changeTable(changes, withHeadings) {
  return table(["When", "Change", "Group", "Member", "Detail", "Actor"], changes, (change, index) => {
    const row = el("tr", {}, el("td", { class: change.when.includes("(") ? "quiet" : "whole quiet" }, change.when), cell(badge(change.kind.replace("_", " "), TONES[change.kind])),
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

/** @param {string[]} grants @returns {Child[]} */
function grantList(grants) {
  if (!data.searched) return [];
  return [el("h4", {}, "Grants"), grants.length ? el("ul", {}, ...grants.slice(0, PRINT_ROWS).map((grant) => el("li", {}, text(grant)))) : "",
    el("p", { class: "quiet" }, grants.length > PRINT_ROWS ? `${figure(grants.length - PRINT_ROWS)} more are in the workbook. ` : "", data.searched)];
}

/** @param {Group} group @returns {HTMLElement} */
function groupDetails(group) {
  const members = table(["Member", "Role", "", data.people.some((person) => person.account) ? "Account" : ""], group.members.map((index) => data.people[index]),
    (person) => [el("tr", {}, cell(text(person.name)), cell(person.role.toLowerCase()), cell(...personBadges(person)),
      el("td", { class: "wide quiet" }, text(person.account)))], "No members.");
  const settings = group.settings.map((index) => data.settings[index]);
  return el("div", { class: "inner" },
    group.description && el("p", { class: "description", dir: "auto" }, group.description),
    el("p", { class: "quiet" }, `Id ${group.id}`, group.aliases.length ? ` · also ${group.aliases.join(", ")}` : ""),
    ...grantList(group.grants), el("h4", {}, "Who had access"), groupTimeline(group),
    el("h4", {}, "Direct members at the last snapshot"), notice(group.membersNote), group.membersNote && group.members.length === 0 ? "" : members,
    el("details", { class: "settings" }, el("summary", {}, "Settings"), notice(group.settingsNote),
      el("table", {}, el("tbody", {}, ...settings.map(([name, value]) => el("tr", {}, cell(name), cell(text(value))))))),
    el("h4", {}, "History"), changeTable(data.changes.filter((change) => change.groupId === group.id), false));
}

/** @type {[SortKey, string][]} */
const COLUMNS = [["email", "Group"], ["name", "Name"], ["count", "Members"], ["owners", "Owners"], ["outsiders", "Outsiders"], ["findings", "Findings"]];
/** @param {SortKey} key @returns {key is "email" | "name"} */
const isText = (key) => key === "email" || key === "name";
/** @type {{query: string, key: SortKey, ascending: boolean}} */
const groupView = { query: "", key: "rank", ascending: true };

/** @param {Group} group @returns {HTMLElement[]} */
function groupRow(group) {
  const opener = rowOpener(text(group.email), () => groupDetails(group));
  const stale = group.membersNote && group.membersNote !== "Not collected." ? badge("not read whole", "medium") : "";
  const badges = [[badge("privileged", "high"), badge("in a privileged group", "medium")][group.rank],
    ...group.labels.filter((label) => label !== "discussion_forum").map((label) => badge(label)), stale].filter(Boolean);
  const row = el("tr", {}, el("td", { class: "wide" }, opener), el("td", { class: "wide" }, text(group.name), ...badges.flatMap((shown) => [" ", shown])),
    ...COLUMNS.flatMap(([key, label]) => (isText(key) ? [] : [el("td", { class: "num", "data-label": label }, figure(group[key]))])));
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
  byId("group-count").textContent = `${figure(groups.length)} of ${figure(data.groups.length)} groups. Open one for its timeline, members, settings and history.`;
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
const MOST_PEOPLE = 10;
const names = [...new Set([...memberships.keys(), ...data.changes.map((change) => change.member),
  ...[...rowsBySide[MEMBER].keys()].map((index) => data.access?.subjects[index].name ?? "")])].filter(Boolean).sort();
const everyone = data.people.find((person) => person.type === "CUSTOMER")?.name ?? "";

/** @param {string} name @returns {HTMLElement} */
function personCard(name) {
  const person = memberships.get(name)?.[0].person;
  // Someone who is in no group any more may have left, so is not counted into "everyone".
  const own = person?.type === "USER" && data.inside.includes(name.split("@")[1]) ? [name, everyone] : [name];
  const grants = own.flatMap((who) => memberships.get(who) ?? []).flatMap(({ group }) => group.grants.map((grant) => `${group.email}: ${grant}`));
  const lanes = lanesOf(MEMBER, (subject) => own.includes(subject.name) || (subject.id !== "" && subject.id === person?.id));
  const changes = data.changes.filter((change) => change.member === name || (person?.id && change.memberId === person.id));
  return el("div", { class: "card padded" }, el("h3", {}, text(name), " ", ...(person ? personBadges(person) : [])),
    el("p", { class: "quiet" }, text(person?.account ?? "")), timeline(lanes, MEMBER), ...grantList(grants),
    el("h4", {}, "History"), changeTable(changes, false));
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
