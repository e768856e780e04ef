// Writing a call of the API as a command for a shell.

import { apiKey } from "./session.js";

/** @param {string} text */
const quoted = (text) => `'${text.replaceAll("'", "'\\''")}'`;

/** @param {string} path @param {object} [body] @param {string} [output] A file for the answer. */
export function curl(path, body, output) {
  const words = [`curl ${quoted(new URL(path, document.baseURI).href)}`];
  if (apiKey()) words.push('-H "Authorization: Bearer $KEY"');
  if (body instanceof FormData) {
    for (const [name, value] of body) {
      // Within -F, a file's name needs quotes of its own, and other values must not be read at all.
      if (value instanceof File) words.push(`-F ${quoted(`${name}=@"${value.name.replace(/["\\]/g, "\\$&")}"`)}`);
      else words.push(`--form-string ${quoted(`${name}=${value}`)}`);
    }
  } else if (body) {
    words.push(`-d ${quoted(JSON.stringify(body))}`);
  }
  if (output) words.push(`-o ${output}`);
  return words.join(" ");
}
