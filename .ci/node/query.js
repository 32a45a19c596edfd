// Evaluates queries on ZetaSQL, Google's reference implementation of BigQuery's SQL.
// Reads an Input on stdin, and writes a list with one Answer for each query.
// @ts-check
const childProcess = require("node:child_process");
const fs = require("node:fs");
const net = require("node:net");
const { once } = require("node:events");
const { LanguageOptions, ZetaSQLClient } = require("@fivetrandevelopers/zetasql");

/**
 * @typedef {null | string | number | boolean | string[]} Value
 * @typedef {{name: string, type: string, mode?: string}} Field
 * @typedef {{tables: Record<string, {fields: Field[], rows: Record<string, Value>[] | null}>, queries: string[]}} Input
 * @typedef {{rows?: Record<string, Value>[], error?: string}} Answer
 * @typedef {{value?: string, arrayValue?: {element: Cell[]}, stringValue?: string, boolValue?: boolean, int64Value?: number,
 *   dateValue?: number, timestampValue?: {seconds: number, nanos: number}}} Cell
 * @typedef {{content?: {tableData: {row: {cell: Cell[]}[]}}, prepared: {columns: {name: string}[]}}} Reply
 */

/** @type {Record<string, string>} */
const TYPE_KINDS = { STRING: "TYPE_STRING", INTEGER: "TYPE_INT64", BOOLEAN: "TYPE_BOOL", TIMESTAMP: "TYPE_TIMESTAMP" };

/** @param {Field} field @returns {object} */
function columnOf(field) {
  const scalar = { typeKind: TYPE_KINDS[field.type] };
  return { name: field.name, type: field.mode === "REPEATED" ? { typeKind: "TYPE_ARRAY", arrayType: { elementType: scalar } } : scalar };
}

/** @param {string} type @param {Value | undefined} value @returns {Cell} */
function toCell(type, value) {
  if (value === null || value === undefined) return {};
  if (Array.isArray(value)) return { arrayValue: { element: value.map((item) => toCell(type, item)) } };
  if (typeof value === "number") return { int64Value: value };
  if (typeof value === "boolean") return { boolValue: value };
  if (type === "STRING") return { stringValue: value };
  // Date would drop the microseconds.
  const [whole, fraction = ""] = value.replace("Z", "").split(".");
  return { timestampValue: { seconds: Date.parse(`${whole}Z`) / 1000, nanos: Number(fraction.padEnd(9, "0")) } };
}

/** @param {number} seconds @returns {string} */
const isoTime = (seconds) => new Date(seconds * 1000).toISOString();

/** @param {Cell} cell @returns {Value} */
function fromCell(cell) {
  switch (cell.value) {
    case undefined: return null;
    case "stringValue": return String(cell.stringValue);
    case "boolValue": return Boolean(cell.boolValue);
    case "int64Value": return Number(cell.int64Value);
    case "dateValue": return isoTime(Number(cell.dateValue) * 86400).slice(0, 10);
    case "arrayValue": return (cell.arrayValue?.element ?? []).map((item) => String(fromCell(item)));
    case "timestampValue": {
      const fraction = `.${String(cell.timestampValue?.nanos).padStart(9, "0")}`.replace(/\.?0*$/, "");
      return `${isoTime(Number(cell.timestampValue?.seconds)).slice(0, 19)}${fraction}Z`;
    }
  }
  throw new Error(`no decoding for ${cell.value}`);
}

/** @returns {Promise<number>} */
async function unusedPort() {
  const probe = net.createServer().listen(0, "127.0.0.1");
  await once(probe, "listening");
  const { port } = /** @type {net.AddressInfo} */ (probe.address());
  await once(probe.close(), "close");
  return port;
}

/** @param {object} request @returns {Promise<Answer>} */
function evaluate(request) {
  return new Promise((resolve) => ZetaSQLClient.API.evaluateQuery(request, (error, response) => {
    if (error) return resolve({ error: error.details });
    const { content, prepared } = /** @type {Reply} */ (/** @type {unknown} */ (response));
    const rows = content?.tableData.row ?? [];
    resolve({ rows: rows.map((row) => Object.fromEntries(prepared.columns.map(({ name }, i) => [name, fromCell(row.cell[i])]))) });
  }));
}

/** @param {Input} input @returns {Promise<Answer[]>} */
async function answerAll({ tables, queries }) {
  const all = await new LanguageOptions().enableMaximumLanguageFeatures();
  const languageOptions = { ...all.serialize(), productMode: "PRODUCT_EXTERNAL" };
  const answers = [];
  for (const sql of queries) {
    // Sending the tables takes most of the time, so a query gets only those that it names.
    const named = Object.entries(tables).filter(([name]) => sql.includes(name));
    const table = named.map(([name, { fields }]) => ({ name, column: fields.map(columnOf) }));
    const tableContent = Object.fromEntries(named.map(([name, { fields, rows }]) => [
      name, { tableData: { row: (rows ?? []).map((row) => ({ cell: fields.map((field) => toCell(field.type, row[field.name])) })) } },
    ]));
    answers.push(await evaluate({
      sql, tableContent, options: { languageOptions, defaultTimezone: "UTC" },
      simpleCatalog: { name: "test", table, builtinFunctionOptions: { languageOptions } },
    }));
  }
  return answers;
}

/** @returns {Promise<void>} */
async function main() {
  const port = await unusedPort();
  const program = `remote_server${process.arch === "arm64" ? "_arm" : ""}${process.platform === "linux" ? ".so" : ""}`;
  const server = childProcess.spawn(require.resolve(`@fivetrandevelopers/zetasql/lib/zetasql/${program}`), ["localhost", String(port)], { stdio: "ignore" });
  try {
    ZetaSQLClient.init(port);
    await ZetaSQLClient.getInstance().testConnection();
    process.stdout.write(JSON.stringify(await answerAll(JSON.parse(fs.readFileSync(0, "utf8")))));
  } finally {
    server.kill("SIGKILL");
  }
}

main();
