/** Talks to the server. Addresses are relative, so that a reverse proxy may add a prefix. */

import { find, html } from "./dom.js";

/**
 * @typedef {{type: "uri" | "bnode", value: string}
 *   | {type: "literal", value: string, datatype?: string, "xml:lang"?: string}
 *   | {type: "triple", value: Triple}} Term
 * @typedef {{subject: Term, predicate: Term, object: Term}} Triple
 * @typedef {Triple & {inverse: boolean}} Step
 * @typedef {{form: "solutions" | "boolean" | "graph", columns: string[], rows: (Term | null)[][],
 *   more: boolean, seconds: number, warnings: string[]}} Page
 * @typedef {{name: string, text: string, origin: string}} NamedGrammar
 * @typedef {{writable: boolean, needsToken: boolean, predeclared: Record<string, string>,
 *   prefixes: Record<string, string>, grammars: NamedGrammar[]}} Overview
 * @typedef {{error: {message: string, help: string | null, range: [number, number] | null}}
 *   | {normalForm: string, warnings: string[], notes: string[]}} Verdict
 * @typedef {{source: Term, target: Term, path: Step[] | null}} Difference
 * @typedef {{path: string, derived: boolean, exact: boolean | null, both: number | null,
 *   only_path: number | null, only_grammar: number | null, grammar_pairs: number,
 *   path_stopped: string | null, path_seconds: number, grammar_seconds: number,
 *   examples: {only_path: Difference[], only_grammar: Difference[]}}} Comparison
 * @typedef {{iri: string, label: string | null, synonym: string | null, predicate: boolean}} Match
 * @typedef {{predicate: Term, some: boolean, terms: Term[], more: boolean}} EdgeGroup
 * @typedef {{definition: string | null, outgoing: EdgeGroup[], incoming: EdgeGroup[]}} Description
 */

/** @param {string} route @param {RequestInit} request */
async function post(route, request) {
  let response;
  try {
    response = await fetch(route, { method: "POST", ...request });
  } catch (cause) {
    throw new Error("The server cannot be reached.", { cause });
  }
  if (!response.ok) throw new Error((await response.text()).trimEnd() || `HTTP ${response.status}`);
  return response;
}

/**
 * @param {string} route @param {Record<string, string>} form Empty fields are left out.
 * @param {AbortSignal} [signal] Closes the connection, which cancels the work.
 */
async function ask(route, form, signal) {
  const body = new URLSearchParams(Object.entries(form).filter(([, value]) => value));
  return (await post(`workbench/${route}`, { body, signal })).json();
}

/** @returns {Record<string, string>} */
function credentials() {
  const token = find("token", HTMLInputElement).value.trim();
  return token ? { Authorization: `Bearer ${token}` } : {};
}

/** @type {() => Promise<Overview>} */
export const overview = () => ask("overview", {});

/** @type {(grammar: string, signal: AbortSignal) => Promise<Verdict>} */
export const check = (grammar, signal) => ask("check", { grammar }, signal);

/** This route refuses updates. @type {(query: string, offset?: number, signal?: AbortSignal) => Promise<Page>} */
export const page = (query, offset = 0, signal) => ask("page", { query, offset: `${offset}` }, signal);

/** @type {(query: string, all: boolean, signal: AbortSignal) => Promise<{rows: number, complete: boolean}>} */
export const count = (query, all, signal) => ask("count", { query, all: all ? "yes" : "" }, signal);

/** @type {(form: Record<string, string>, signal: AbortSignal) => Promise<Comparison>} */
export const compare = (form, signal) => ask("compare", form, signal);

/** @type {(query: string, signal: AbortSignal) => Promise<{plan: string, complete: boolean}>} */
export const explain = (query, signal) => ask("explain", { query }, signal);

/** @type {(search: {text: string, namespace?: string}) => Promise<Match[]>} */
export const complete = ({ text, namespace = "" }) => ask("complete", { text, namespace });

/** The node that an IRI, an identifier or a label names. @type {(name: string) => Promise<Term>} */
export const resolve = (name) => ask("resolve", { name });

/** @type {(name: string, signal: AbortSignal) => Promise<Description>} */
export const describe = (name, signal) => ask("describe", { name }, signal);

/** @param {string} text @param {AbortSignal} signal */
export async function update(text, signal) {
  const headers = { ...credentials(), "Content-Type": "application/sparql-update" };
  await post("update", { body: text, headers, signal });
}

/** @param {File} file @returns {Promise<{quads: number, warnings: string[], notes: string[]}>} */
export async function upload(file) {
  const route = `workbench/upload?${new URLSearchParams({ name: file.name })}`;
  return (await post(route, { body: file, headers: credentials() })).json();
}

/**
 * Posts a form, so that the browser streams the answer to disk and the page never holds it.
 * A refusal opens in a tab of its own, and so leaves this page as it is.
 * @param {Record<"query" | "format" | "suffix", string>} fields
 */
export function download(fields) {
  const inputs = Object.entries(fields).map(([name, value]) => html("input", { type: "hidden", name, value }));
  const form = html("form", { method: "post", action: "workbench/download", target: "_blank" }, ...inputs);
  document.body.append(form);
  form.submit();
  form.remove();
}

/** Work of which only the latest counts: starting it again cancels the one before. */
export class Latest {
  #controller = new AbortController();

  start() {
    this.cancel();
    this.#controller = new AbortController();
    return this.#controller.signal;
  }

  cancel() {
    this.#controller.abort();
  }
}
