// A look at the start of a text file. Only the server reads a whole one.

const BYTES_READ = 1 << 16;
const DELIMITERS = [",", ";", "\t", "|"];

/** A line that is cut short is left out. @param {string} text @param {string} delimiter */
function rowsOf(text, delimiter) {
  const cell = new RegExp(`(?:"((?:[^"]|"")*)"|([^${delimiter}"\\r\\n]*))([${delimiter}]|\\r?\\n)`, "gy");
  /** @type {string[][]} */
  const rows = [[]];
  for (const [, quoted, plain, end] of text.matchAll(cell)) {
    rows[rows.length - 1].push(quoted?.replaceAll('""', '"') ?? plain);
    if (end !== delimiter) rows.push([]);
  }
  return rows.slice(0, -1);
}

/** Of the server's own CSV. @param {Blob} file */
export const firstRows = async (file) => rowsOf(await file.slice(0, BYTES_READ).text(), ",");

/** The names in a first line, to suggest. There are none if the file is no plain UTF-8 text. @param {Blob} file */
export async function likelyColumns(file) {
  const text = await file.slice(0, BYTES_READ).text();
  const [names] = DELIMITERS.map((each) => rowsOf(text, each)[0] ?? []).sort((a, b) => b.length - a.length);
  return /[\p{Cc}\ufffd]/u.test(names.join("")) ? [] : [...new Set(names.map((name) => name.trim()).filter(Boolean))];
}
