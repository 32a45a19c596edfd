// The timeline of a group, a role or a person: a bar for each stretch of access.
// @ts-check

/**
 * @typedef {{id: string, name: string, type: string}} Subject
 * @typedef {{from: number, to: number, proven: [number, number][], start: string, end: string,
 *   role: string, via: string, addedBy: string, removedBy: string, note: string, folded?: boolean}} Stretch
 * @typedef {[number, number, number]} Row
 * @typedef {{role: string, resource: string, holders: number[]}} Role
 * @typedef {{from: number, to: number, first: number, zone: string, days: {date: string, start: number}[], gaps: string[],
 *   subjects: Subject[], stretches: Stretch[], rows: Row[], roles: Role[], holders: Row[][], roleGaps: string[]}} Access
 * @typedef {{subject: Subject, index: number, stretches: Stretch[]}} Lane
 */

const GROUP = 0;
const MEMBER = 1;
const AXIS_LABELS = 4;

/** The rows in which a subject is the group, and those in which it is the member. @type {Map<number, Row[]>[]} */
const rowsBySide = [new Map(), new Map()];
for (const row of data.access?.rows ?? []) {
  for (const side of [GROUP, MEMBER]) {
    if (!rowsBySide[side].has(row[side])) rowsBySide[side].set(row[side], []);
    rowsBySide[side].get(row[side])?.push(row);
  }
}

/** The nested groups that stand for their members. @type {Set<number>} */
const largeGroups = new Set(data.access?.rows.filter((row) => data.access?.stretches[row[2]].folded).map((row) => row[MEMBER]));

/** One lane for each member in the rows of a group's side, or for each group in those of a member's. Large groups come first.
 * @param {Row[]} rows @param {number} side @returns {Lane[]} */
function lanesFrom(rows, side) {
  const { subjects, stretches } = data.access ?? { subjects: [], stretches: [] };
  /** @type {Map<number, Lane>} */
  const lanes = new Map();
  for (const row of rows) {
    const other = row[1 - side];
    if (!lanes.has(other)) lanes.set(other, { subject: subjects[other], index: other, stretches: [] });
    lanes.get(other)?.stretches.push(stretches[row[2]]);
  }
  return [...lanes.values()].sort((a, b) => Number(largeGroups.has(b.index)) - Number(largeGroups.has(a.index)) || collator.compare(a.subject.name, b.subject.name));
}

/** @param {number} side @param {(subject: Subject, index: number) => boolean} chosen @returns {Lane[]} */
const lanesOf = (side, chosen) => lanesFrom(data.access?.subjects.flatMap((subject, index) => (chosen(subject, index) ? rowsBySide[side].get(index) ?? [] : [])) ?? [], side);

/** @param {Access} access @param {Stretch} stretch @param {number} from @param {number} to @returns {string} */
function certaintyOf(access, stretch, from, to) {
  const parts = stretch.proven.filter(([start, end]) => start < to && end > from);
  if (parts.some(([, end]) => Math.min(end, to) > access.first)) return "certain";
  return parts.length ? "inferred" : "possible";
}

/** The page's security policy forbids style attributes, so this goes through the style object.
 * @param {Access} access @param {string} kind @param {number} from @param {number} to @returns {Child} */
function placed(access, kind, from, to) {
  if (from >= to) return "";
  const part = el("span", { class: kind });
  part.style.left = `${(100 * (from - access.from)) / (access.to - access.from)}%`;
  part.style.width = `${(100 * (to - from)) / (access.to - access.from)}%`;
  return part;
}

/** @param {Access} access @param {Stretch} stretch @returns {Child[]} */
function barOf(access, stretch) {
  /** @type {[number, number][]} */
  const parts = [...stretch.proven, [stretch.to, stretch.to]];
  return parts.flatMap(([from, to], i) => [
    // An instant is rounded outwards, which can leave a millisecond that is no doubt.
    from - (parts[i - 1]?.[1] ?? stretch.from) > 1 ? placed(access, "possible", parts[i - 1]?.[1] ?? stretch.from, from) : "",
    placed(access, "inferred", from, Math.min(to, access.first)), placed(access, "certain", Math.max(from, access.first), to),
  ]);
}

/** @param {Stretch} stretch @param {string} certainty @returns {HTMLElement} */
function storyOf(stretch, certainty) {
  /** @param {string} verb @param {string} when @param {string} actor @returns {Child} */
  const edge = (verb, when, actor) => el("p", {}, `${verb} ${when.includes("..") ? `between ${when.replace("..", " and ")}` : when}`, actor && " by ", text(actor));
  const facts = [stretch.role, stretch.via && `through ${stretch.via}`, stretch.note].filter(Boolean).join(" · ");
  return el("div", { class: "story" },
    stretch.start.startsWith("before") ? "" : edge("Added", stretch.start, stretch.addedBy),
    stretch.end === "still" ? "" : edge("Removed", stretch.end, stretch.removedBy),
    el("p", { class: "quiet" }, certainty === "certain" ? "" : badge(certainty, "medium"), " ", text(facts)));
}

/** @param {Access} access @returns {HTMLElement} */
function axisOf(access) {
  const format = new Intl.DateTimeFormat("en-GB", { day: "numeric", month: "short", timeZone: "UTC" });
  const step = Math.ceil(access.days.length / AXIS_LABELS);
  return el("div", { class: "axis" }, ...access.days.filter((_, i) => i % step === 0).map((day, i) => {
    const label = placed(access, "tick", day.start, access.days[(i + 1) * step]?.start ?? access.to);
    if (typeof label !== "string") label.appendChild(new Text(format.format(new Date(day.date))));
    return label;
  }));
}

/** What a timeline leaves to be opened, by the side that it is about. */
const FOLDED_NOTES = [
  "A large group is shown as one bar. Its members had access too, whatever their own bars show. Open it to see them.",
  "A large group here is in other groups, and its members had access to those too. Open it to see them.",
];

/** A large group opens its own timeline: its members, or the groups that it is in.
 * @param {Lane} lane @param {number} side @returns {Child} */
function laneName(lane, side) {
  if (!largeGroups.has(lane.index)) return text(lane.subject.name);
  return rowOpener(text(lane.subject.name), () => el("div", { class: "inner" }, timeline(lanesOf(side, (_, index) => index === lane.index), side)));
}

/** @param {Lane[]} lanes @param {number} side whose timeline it is: a group's or a member's @returns {HTMLElement} */
function timeline(lanes, side) {
  const access = data.access;
  if (!access) return el("p", { class: "empty" }, "Members were not collected.");
  const { days } = access;
  const input = /** @type {HTMLInputElement} */ (el("input", { type: "date", min: days[0].date, max: days[days.length - 1].date }));
  const body = el("div", { "aria-live": "polite" });
  const draw = () => {
    input.classList.toggle("unset", !input.value);
    const index = days.findIndex((day) => day.date === input.value);
    if (input.value && index < 0) return body.replaceChildren(notice(`This report covers ${input.min} to ${input.max}.`));
    const [from, to] = index < 0 ? [access.from, access.to] : [days[index].start, days[index + 1]?.start ?? access.to];
    /** @param {Stretch} stretch @returns {boolean} */
    const isShown = (stretch) => index < 0 || (stretch.from < to && stretch.to > from);
    const shown = lanes.filter((lane) => lane.stretches.some(isShown));
    body.replaceChildren(index < 0 ? "" : el("p", { class: "lead" }, `Showing the ${figure(shown.length)} of ${figure(lanes.length)} with access on ${input.value}.`),
      table([side === GROUP ? "Who" : "Group", el("th", {}, axisOf(access)), `Who did it (${access.zone})`], shown, (lane) => [
        el("tr", {}, el("td", { class: "wide" }, laneName(lane, side)),
          el("td", { class: "wide" }, el("div", { class: "track", "aria-hidden": "true" },
            ...lane.stretches.flatMap((stretch) => barOf(access, stretch)), index < 0 ? "" : placed(access, "day", from, to))),
          el("td", { class: "wide" }, ...lane.stretches.filter(isShown).map((s) => storyOf(s, certaintyOf(access, s, from, to))))),
      ], "The record shows no access in that time."));
  };
  input.addEventListener("input", draw);
  draw();
  /** @param {string} kind @param {string} label @returns {HTMLElement} */
  const key = (kind, label) => el("span", {}, el("i", { class: kind }), label);
  return el("article", { class: "timeline" },
    el("div", { class: "bar" }, el("label", {}, "On the day ", input),
      el("p", { class: "legend quiet" }, key("certain", "Certain"), key("inferred", "Inferred from the log"), key("possible", "Possible"))),
    lanes.some((lane) => largeGroups.has(lane.index)) ? notice(FOLDED_NOTES[side]) : "", body);
}

/** @param {{id: string, email: string}} group @returns {HTMLElement} */
const groupTimeline = (group) => timeline(lanesOf(GROUP, (subject) => subject.id === group.id && (subject.id !== "" || subject.name === group.email)), GROUP);

/** The Access section starts on the group in which most happened. @param {Access} access */
function showAccess(access) {
  /** @param {number} group @returns {number} */
  const activity = (group) => rowsBySide[GROUP].get(group)?.map((row) => access.stretches[row[2]])
    .filter((stretch) => stretch.from > access.from || stretch.to < access.to).length ?? 0;
  const groups = [...rowsBySide[GROUP].keys()];
  const select = /** @type {HTMLSelectElement} */ (byId("access-group"));
  let busiest = { group: groups[0], activity: 0 };
  for (const group of groups) {
    select.append(el("option", { value: String(group) }, access.subjects[group].name));
    if (activity(group) > busiest.activity) busiest = { group, activity: activity(group) };
  }
  const draw = () => byId("access-list").replaceChildren(timeline(lanesOf(GROUP, (_, index) => String(index) === select.value), GROUP));
  select.value = String(busiest.group);
  select.addEventListener("change", draw);
  byId("access-list").before(...access.gaps.map(notice));
  draw();
}
