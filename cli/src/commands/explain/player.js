// Plays a recorded run. A guest chose much of the text, so it only ever becomes text nodes.

/**
 * @typedef {{start: number, end: number, written: boolean}} Mark
 * @typedef {object} Step
 * @property {number} module
 * @property {number} func
 * @property {number} offset
 * @property {number | null} caller
 * @property {"started" | "done" | "returned"} phase
 * @property {number} price
 * @property {number} burnt
 * @property {number} height
 * @property {string[]} stack
 * @property {string[]} locals
 * @property {string[]} globals
 * @property {number} window
 * @property {Mark[]} marks
 * @property {{summary: string, details: [string, string][]}} [wasi]
 * @property {string} [trap]
 *
 * @typedef {[index: number, offset: number, bytes: string, depth: number, text: string]} Line
 * @typedef {object} Recording
 * @property {Step[]} steps
 * @property {number} first
 * @property {Record<number, Record<number, {title: string, locals: string[], lines: Line[]}>>} funcs
 * @property {Record<number, string[]>} globals
 * @property {[address: number, bytes: string][][]} windows
 * @property {string} ending
 */

const LINES = innerWidth > 640 ? 15 : 7;
const MAX_INDENT = 8;
const MAX_FRAMES = 12;
const MILLISECONDS_A_STEP = 450;

/** @param {string} id */
const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @type {Recording} */
const run = JSON.parse(byId("run").textContent);
const last = run.steps.length - 1;
let at = run.first;
let timer = 0;

/** @param {string} className @param {...(string | Node)} children */
function span(className, ...children) {
  const element = Object.assign(document.createElement("span"), { className });
  element.append(...children);
  return element;
}

/** @param {string} label @param {string} text @param {string} [className] */
const row = (label, text, className = "") =>
  span(`row ${className}`, span("label", label), span("", text));

/** @param {number} number */
const hex = (number) => `0x${number.toString(16).padStart(4, "0")}`;

/** @param {Step} step */
const funcOf = (step) => run.funcs[step.module][step.func];

/** The place of a step's instruction among the lines of its function. @param {Step} step */
const lineIndexOf = (step) => funcOf(step).lines.findIndex((line) => line[1] === step.offset);

/** @param {Step} step */
function code(step) {
  const [lines, here] = [funcOf(step).lines, lineIndexOf(step)];
  // The page turns only now and then, so that the eye can follow the highlight.
  const page = LINES - 4;
  const start = Math.max(0, Math.min(here - (here % page) - 2, lines.length - LINES));
  const shown = lines.slice(start, start + LINES);
  const outermost = Math.min(...shown.map((line) => line[3]));
  return shown.map(([, offset, bytes, depth, text]) => {
    const indent = "  ".repeat(Math.min(depth - outermost, MAX_INDENT));
    const cells = [span("offset", hex(offset)), span("bytes", bytes), span("", indent + text)];
    return span(offset === step.offset ? "row current" : "row", ...cells);
  });
}

/** @param {Step} step @param {Step | undefined} before in the same frame */
function stack(step, before) {
  const rows = step.stack.map((value, fromTop) => {
    const height = step.height - 1 - fromTop;
    const isNew = before?.stack[before.height - 1 - height] !== value;
    return row(String(height), value, isNew ? "changed" : "");
  });
  const hidden = step.height - rows.length;
  return hidden > 0 ? [...rows, row("", `${hidden} more`)] : rows;
}

/** @param {string[]} names @param {string[]} values @param {string[]} before */
const variables = (names, values, before = values) =>
  values.map((value, index) => row(names[index], value, value === before[index] ? "" : "changed"));

/** A step, and those in which its callers wait. @param {Step} step */
function framesOf(step) {
  const frames = [step];
  for (let { caller } = step; caller !== null; { caller } = run.steps[caller]) {
    frames.push(run.steps[caller]);
  }
  return frames;
}

/** @param {Step} step */
function frames(step) {
  const all = framesOf(step);
  const rows = all.slice(0, MAX_FRAMES).map((frame) => row(hex(frame.offset), funcOf(frame).title));
  return all.length > MAX_FRAMES ? [...rows, row("", `${all.length - MAX_FRAMES} more`)] : rows;
}

/** @param {Step} step */
function memory(step) {
  return run.windows[step.window].map(([address, text]) => {
    const bytes = text.split(" ");
    const cells = bytes.flatMap((byte, index) => {
      const marks = step.marks.filter(({ start, end }) => start <= address + index && address + index < end);
      const kind = marks.some((mark) => mark.written) ? "written" : marks.length > 0 ? "read" : "";
      return [index > 0 ? " " : "", span(kind, byte)];
    });
    const characters = String.fromCharCode(...bytes.map((byte) => parseInt(byte, 16)));
    const printable = characters.replace(/[^ -~]/g, ".");
    return span("row", span("offset", hex(address)), span("", ...cells), span("offset", printable));
  });
}

/** @param {Step} step */
function status(step) {
  const text = funcOf(step).lines[lineIndexOf(step)][4];
  const phases = { started: `Before ${text}.`, done: `After ${text}.`, returned: `Back from ${text}.` };
  const sentence = step.trap ? `${text} traps.` : phases[step.phase];
  return at === last ? `${sentence} ${run.ending}` : sentence;
}

/** The nearest step in a direction that `isWanted`. @param {number} direction @param {(step: Step) => unknown} isWanted */
function seek(direction, isWanted) {
  for (let index = at + direction; run.first <= index && index <= last; index += direction) {
    if (isWanted(run.steps[index])) return index;
  }
  return undefined;
}

function render() {
  const [step, previous] = [run.steps[at], run.steps[at - 1]];
  const func = funcOf(step);
  const before = run.steps[seek(-1, (other) => other.caller === step.caller && funcOf(other) === func) ?? -1];
  const panels = {
    position: [`Step ${at - run.first + 1} of ${last - run.first + 1}`],
    status: [status(step)],
    func: [func.title],
    code: code(step),
    stack: stack(step, before),
    locals: variables(func.locals, step.locals, before?.locals),
    globals: variables(run.globals[step.module], step.globals, previous?.module === step.module ? previous.globals : undefined),
    frames: frames(step),
    memory: memory(step),
    fuel: [row("this instruction", String(step.price)), row("paid so far", String(step.burnt))],
    wasi: step.wasi ? [row("call", step.wasi.summary), ...step.wasi.details.map((detail) => row(...detail))] : [],
  };
  for (const [id, children] of Object.entries(panels)) byId(id).replaceChildren(...children);
  byId("status").className = step.trap ? "fault" : "";
  byId("wasi-panel").hidden = !step.wasi;
  byId("call").disabled = seek(1, (other) => other.wasi) === undefined;
  byId("slider").value = String(at - run.first);
}

/** @param {number | undefined} index */
function show(index) {
  at = Math.max(run.first, Math.min(index ?? at, last));
  render();
}

/** @param {boolean} isPlaying */
function play(isPlaying) {
  clearInterval(timer);
  if (isPlaying && at === last) show(run.first);
  timer = isPlaying ? setInterval(() => (at < last ? show(at + 1) : play(false)), MILLISECONDS_A_STEP) : 0;
  byId("play").textContent = isPlaying ? "Pause" : "Play";
}

/** Goes to a step by hand. @param {number | undefined} index */
function go(index) {
  play(false);
  show(index);
}

/** To the nearest step that is not inside a call from this frame. @param {number} direction */
function stepOver(direction) {
  const callers = new Set(framesOf(run.steps[at]).map((step) => step.caller));
  go(seek(direction, (step) => callers.has(step.caller)) ?? at + direction);
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const isDark = dataset.theme ? dataset.theme === "dark" : matchMedia("(prefers-color-scheme: dark)").matches;
  dataset.theme = isDark ? "light" : "dark";
}

/** For each button, its key and what both do. @type {Record<string, [string, (shift: boolean) => void]>} */
const ACTIONS = {
  first: ["home", () => go(run.first)],
  back: ["arrowleft", (shift) => (shift ? stepOver(-1) : go(at - 1))],
  play: [" ", () => play(timer === 0)],
  forward: ["arrowright", (shift) => (shift ? stepOver(1) : go(at + 1))],
  last: ["end", () => go(last)],
  call: ["w", (shift) => go(seek(shift ? -1 : 1, (step) => step.wasi))],
  theme: ["t", switchTheme],
};

function start() {
  for (const [id, [, act]] of Object.entries(ACTIONS)) {
    byId(id).addEventListener("click", (event) => act(event.shiftKey));
  }
  addEventListener("keydown", (event) => {
    const action = Object.values(ACTIONS).find(([key]) => key === event.key.toLowerCase());
    if (action && !event.ctrlKey && !event.altKey && !event.metaKey) {
      event.preventDefault();
      action[1](event.shiftKey);
    }
  });
  byId("slider").max = String(last - run.first);
  byId("slider").addEventListener("input", () => go(run.first + byId("slider").valueAsNumber));
  // `run.html#12` opens at step 12.
  const showLinked = () => go(run.first + (parseInt(location.hash.slice(1), 10) || 1) - 1);
  addEventListener("hashchange", showLinked);
  showLinked();
}

if (last < run.first) {
  byId("status").textContent = `No step was recorded. ${run.ending}`;
  document.querySelectorAll("nav, main, footer, #theme").forEach((part) => part.remove());
} else {
  start();
}
