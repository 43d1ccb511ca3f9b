// Plays a recorded run in the page that `interp explain` writes.
//
// The recording is JSON in the element `#run`. It is a list of steps, each of which is one
// WebAssembly instruction with the guest's state before or after it, or else an event of the
// canonical ABI, which passes values between components. Nothing is executed here: `at` is the
// index of the step on show, the controls change it, and `render` redraws each panel of
// `page.html` from that step. The types below mirror those of `recorder.rs` and `thread_log.rs`.
//
// The guest chose much of the text, such as the names of its functions. So that text only ever
// becomes text nodes, and is never parsed as HTML.

/**
 * @typedef {{start: number, end: number, written: boolean}} Mark A range of accessed memory.
 * @typedef {object} Step
 * @property {number} [thread] The thread that takes the step, if the guest has threads.
 * @property {number} module
 * @property {number} instance
 * @property {number} func
 * @property {number} offset The instruction's position in its module.
 * @property {number | null} caller The index of the step that called this function.
 * @property {"started" | "done" | "waiting" | "returned"} phase "started" and "waiting" have the
 *   state before the instruction.
 * @property {number} price The instruction's cost in fuel.
 * @property {number} burnt The fuel used so far.
 * @property {number} height The number of operands, of which `stack` may hold only some.
 * @property {string[]} stack The top operands, with the topmost first.
 * @property {string[]} locals
 * @property {string[]} globals
 * @property {number} window An index into the recording's `windows`.
 * @property {number | null} memory The id of the memory in that window.
 * @property {boolean} [isShared] Whether the memory in that window is shared between threads.
 * @property {Mark[]} marks
 * @property {{summary: string, details: [string, string][]}} [wasi]
 * @property {string} [trap]
 * @property {{text: string, reason: string}} [event] A step with an event has no instruction.
 *
 * @typedef {{module: number, offset: number, func: string, instruction: string, operands: string}} Place
 * @typedef {object} Change What a thread is doing from some step on, whenever it does not run.
 * @property {number} since That step, counted from the first playable one.
 * @property {number} thread
 * @property {string} status Words such as "waits".
 * @property {Place | null} place The thread's next instruction, or the one that it waits in.
 *
 * @typedef {[index: number, offset: number, bytes: string, depth: number, text: string]} Line
 * @typedef {{title: string, locals: string[], lines: Line[]}} Func
 * @typedef {object} Recording
 * @property {Step[]} steps
 * @property {number} first The first playable step. Earlier steps only stand for its callers.
 * @property {Record<number, Record<number, Func>>} funcs By module, and then by function.
 * @property {Record<number, string[]>} globals The names of the globals, by module.
 * @property {[address: number, bytes: string][][]} windows Each state of the visible memory.
 * @property {Change[]} [threads]
 * @property {{module: string | null, memory: number | null}[]} [instances] Those of a component.
 * @property {string} ending
 */

/** How many instructions the code panel shows. */
const LINES = innerWidth > 640 ? 15 : 7;
const MAX_INDENT = 8;
const MAX_FRAMES = 12;
/** A list of more threads than this leaves out those that have ended. */
const MAX_THREADS = 8;
const MILLISECONDS_A_STEP = 450;

/** @param {string} id */
const byId = (id) => /** @type {HTMLInputElement} */ (document.getElementById(id));

/** @type {Recording} */
const run = JSON.parse(byId("run").textContent);
const last = run.steps.length - 1;
let at = run.first;
/** The id of the interval that advances the steps, or 0 while paused. */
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

/** Returns words that tell an instance from the others of its module, if any. @param {number} id */
function instanceNote(id) {
  const siblings = run.instances?.filter(({ module }) => module === run.instances?.[id].module);
  return siblings && siblings.length > 1 ? `, in instance ${id}` : "";
}

/** @param {Step} step */
const titleOf = (step) => funcOf(step).title + instanceNote(step.instance);

/** Says whose memory a step of a component shows. @param {Step} step */
function owner(step) {
  // An instance can import only from earlier ones, so the first to have a memory has defined it.
  const id = run.instances?.findIndex(({ memory }) => memory !== null && memory === step.memory) ?? -1;
  const module = run.instances?.[id]?.module;
  return id < 0 ? "" : (module ? ` of ${module}` : "") + instanceNote(id);
}

/** Finds a step's instruction among the lines of its function. @param {Step} step */
const lineIndexOf = (step) => funcOf(step).lines.findIndex((line) => line[1] === step.offset);

/** Returns a label in the colour of a thread. @param {number} id @param {string} [text] */
function badge(id, text = `thread ${id}`) {
  const element = span("thread", text);
  // Steps of the golden angle keep the hues apart, however many threads there are.
  element.style.setProperty("--hue", String((215 + 222.5 * id) % 360));
  return element;
}

/** Returns the latest change of each thread but the one that takes `step`. @param {Step} step */
function otherThreads(step) {
  const past = (run.threads ?? []).filter(({ since }) => since <= at - run.first);
  const latest = new Map(past.map((change) => [change.thread, change]));
  const others = [...latest.values()].filter(({ thread }) => thread !== step.thread);
  const alive = others.filter((change) => change.status !== "has ended");
  return others.length < MAX_THREADS ? others : alive;
}

/** Returns the rows of the panel of threads. @param {Step} step @param {Change[]} others */
function threads(step, others) {
  if (step.thread === undefined) return [];
  const verb = step.phase === "waiting" ? "waits" : "runs";
  const own = { thread: step.thread, text: `${verb} in ${funcOf(step).title}` };
  const rest = others.map(({ thread, status, place }) => {
    const where = place && ` in ${place.func}\nat ${place.instruction}, with ${place.operands}`;
    return { thread, text: status + (where ?? "") };
  });
  return [own, ...rest]
    .sort((a, b) => a.thread - b.thread)
    .map((it) => span(it === own ? "row current" : "row", badge(it.thread), span("", it.text)));
}

/**
 * Returns the rows of the code panel. A line at which other threads stand has their ids.
 * @param {Step} step @param {Change[]} others
 */
function code(step, others) {
  const [lines, here] = [funcOf(step).lines, lineIndexOf(step)];
  // The listing scrolls a page at a time and not at each step, so that the eye can follow the
  // highlight.
  const page = LINES - 4;
  const start = Math.max(0, Math.min(here - (here % page) - 2, lines.length - LINES));
  const shown = lines.slice(start, start + LINES);
  const outermost = Math.min(...shown.map((line) => line[3]));
  return shown.map(([, offset, bytes, depth, text]) => {
    const indent = "  ".repeat(Math.min(depth - outermost, MAX_INDENT));
    const cells = [span("offset", hex(offset)), span("bytes", bytes), span("", indent + text)];
    const there = others.filter(({ place }) => place?.module === step.module && place.offset === offset);
    const badges = there.flatMap(({ thread }) => [" ", badge(thread, String(thread))]);
    if (there.length > 0) cells.push(span("others", ...badges.slice(1)));
    return span(offset === step.offset ? "row current" : "row", ...cells);
  });
}

/**
 * Returns the rows of the operand stack, with new values highlighted.
 * @param {Step} step
 * @param {Step | undefined} before The previous step of the same call.
 */
function stack(step, before) {
  const rows = step.stack.map((value, fromTop) => {
    const height = step.height - 1 - fromTop;
    const isNew = before?.stack[before.height - 1 - height] !== value;
    return row(String(height), value, isNew ? "changed" : "");
  });
  const hidden = step.height - rows.length;
  return hidden > 0 ? [...rows, row("", `${hidden} more`)] : rows;
}

/**
 * Returns the rows of the locals or globals, and highlights the values that differ from `before`.
 * @param {string[]} names @param {string[]} values @param {string[]} before
 */
const variables = (names, values, before = values) =>
  values.map((value, index) => row(names[index], value, value === before[index] ? "" : "changed"));

/** Returns the call stack: `step`, then the step that called it, and so on. @param {Step} step */
function framesOf(step) {
  const frames = [step];
  for (let { caller } = step; caller !== null; { caller } = run.steps[caller]) {
    frames.push(run.steps[caller]);
  }
  return frames;
}

/** @param {Step} step */
function frames(step) {
  const all = framesOf(step).filter(({ event }) => !event);
  const rows = all.slice(0, MAX_FRAMES).map((frame) => row(hex(frame.offset), titleOf(frame)));
  return all.length > MAX_FRAMES ? [...rows, row("", `${all.length - MAX_FRAMES} more`)] : rows;
}

/** Returns the writes so far to the visible memory, with the latest first. @param {Step} step */
function writesBefore(step) {
  const rows = run.windows[step.window].map(([address]) => address);
  /** @param {Mark} mark */
  const isShown = ({ start, end, written }) => written && rows.some((it) => start < it + 16 && it < end);
  const past = run.steps.slice(run.first, at + 1).filter(({ module }) => module === step.module);
  return past.flatMap(({ thread, marks }) => marks.filter(isShown).map((mark) => ({ ...mark, thread }))).reverse();
}

/**
 * Returns the rows of a hex dump. The accessed bytes are highlighted, and those that another thread
 * has written last are underlined.
 * @param {Step} step
 */
function memory(step) {
  const writes = step.isShared ? writesBefore(step) : [];
  return run.windows[step.window].map(([address, text]) => {
    const bytes = text.split(" ");
    const cells = bytes.flatMap((byte, index) => {
      const here = address + index;
      const marks = step.marks.filter(({ start, end }) => start <= here && here < end);
      const kind = marks.some((mark) => mark.written) ? "written" : marks.length > 0 ? "read" : "";
      const cell = span(kind, byte);
      const writer = writes.find(({ start, end }) => start <= here && here < end)?.thread;
      if (writer !== undefined && writer !== step.thread) {
        cell.classList.add("foreign");
        cell.title = `Last written by thread ${writer}`;
      }
      return [index > 0 ? " " : "", cell];
    });
    const characters = String.fromCharCode(...bytes.map((byte) => parseInt(byte, 16)));
    const printable = characters.replace(/[^ -~]/g, ".");
    return span("row", span("offset", hex(address)), span("", ...cells), span("offset", printable));
  });
}

/** Returns the sentence that describes the step. @param {Step} step */
function sentence(step) {
  if (step.event) return `The runtime's step: ${step.event.text}.`;
  const text = funcOf(step).lines[lineIndexOf(step)][4];
  const phases = {
    started: `Before ${text}.`,
    done: `After ${text}.`,
    waiting: `Waits in ${text}.`,
    returned: `Back from ${text}.`,
  };
  return step.trap ? `${text} traps.` : phases[step.phase];
}

/**
 * Returns the index of the nearest step that `isWanted` accepts, if there is one.
 * @param {number} direction 1 to search forwards from the step on show, or -1 for backwards.
 * @param {(step: Step) => unknown} isWanted
 */
function seek(direction, isWanted) {
  for (let index = at + direction; run.first <= index && index <= last; index += direction) {
    if (isWanted(run.steps[index])) return index;
  }
  return undefined;
}

/**
 * Returns the panels that show one call of a core function.
 * @param {number | null} index The step of that call, or null if only the host is at work.
 * @param {Change[]} others
 */
function callPanels(index, others) {
  if (index === null) return { func: ["The host"], code: [], stack: [], locals: [], globals: [] };
  const step = run.steps[index];
  const func = funcOf(step);
  /** @param {Step} other */
  const isSameInstance = (other) => !other.event && other.thread === step.thread && other.instance === step.instance;
  /** @param {Step} other */
  const isSameCall = (other) => isSameInstance(other) && other.caller === step.caller && funcOf(other) === func;
  // During an event, the latest such step is the waiting call itself, so nothing is marked as new.
  const before = run.steps[seek(-1, isSameCall) ?? -1];
  const previous = run.steps[seek(-1, isSameInstance) ?? -1];
  return {
    func: [titleOf(step)],
    code: code(step, others),
    stack: stack(step, before),
    locals: variables(func.locals, step.locals, before?.locals),
    globals: variables(run.globals[step.module], step.globals, index === at ? previous?.globals : undefined),
  };
}

/** Fills each panel from the step on show. The keys of `panels` are ids in the page. */
function render() {
  const step = run.steps[at];
  const others = otherThreads(step);
  const status = at === last ? `${sentence(step)} ${run.ending}` : sentence(step);
  const price = step.event ? [] : [row("this instruction", String(step.price))];
  const panels = {
    position: [`Step ${at - run.first + 1} of ${last - run.first + 1}`],
    status: step.thread === undefined ? [status] : [badge(step.thread), ` ${status}`],
    // An event shows the call that waits for it.
    ...callPanels(step.event ? step.caller : at, others),
    threads: threads(step, others),
    frames: frames(step),
    owner: [owner(step)],
    memory: memory(step),
    fuel: [...price, row("paid so far", String(step.burnt))],
    event: [step.event?.reason ?? ""],
    wasi: step.wasi
      ? [row("call", step.wasi.summary), ...step.wasi.details.map((detail) => row(...detail))]
      : [],
  };
  for (const [id, children] of Object.entries(panels)) byId(id).replaceChildren(...children);
  byId("status").className = step.trap ? "fault" : "";
  byId("wasi-panel").hidden = !step.wasi;
  byId("event-panel").hidden = !step.event;
  byId("canon").disabled = seek(1, (other) => other.event) === undefined;
  byId("call").disabled = seek(1, (other) => other.wasi) === undefined;
  byId("turn").disabled = seek(1, (other) => other.thread !== step.thread) === undefined;
  byId("slider").value = String(at - run.first);
  // The book's playground watches this attribute, to mark the instruction's line in its editor.
  document.body.dataset.offset = String(step.offset);
}

/** Shows the step at `index`, or the nearest that exists. @param {number | undefined} index */
function show(index) {
  at = Math.max(run.first, Math.min(index ?? at, last));
  render();
}

/** @param {boolean} isPlaying */
function play(isPlaying) {
  clearInterval(timer);
  if (isPlaying && at === last) show(run.first);
  const advance = () => (at < last ? show(at + 1) : play(false));
  timer = isPlaying ? setInterval(advance, MILLISECONDS_A_STEP) : 0;
  byId("play").textContent = isPlaying ? "Pause" : "Play";
}

/** Pauses, and shows the step that the user has chosen. @param {number | undefined} index */
function go(index) {
  play(false);
  show(index);
}

/**
 * Goes to the nearest step of this thread that is not inside a callee of this call.
 * @param {number} direction
 */
function stepOver(direction) {
  const { thread } = run.steps[at];
  const callers = new Set(framesOf(run.steps[at]).map((step) => step.caller));
  go(seek(direction, (step) => step.thread === thread && callers.has(step.caller)) ?? at + direction);
}

/** Goes to the nearest step of another thread. @param {number} direction */
function changeThread(direction) {
  go(seek(direction, (step) => step.thread !== run.steps[at].thread));
}

function switchTheme() {
  const { dataset } = document.documentElement;
  const prefersDark = matchMedia("(prefers-color-scheme: dark)").matches;
  const isDark = dataset.theme ? dataset.theme === "dark" : prefersDark;
  dataset.theme = isDark ? "light" : "dark";
}

/**
 * For the id of each button: its key on the keyboard, and the action of both.
 * @type {Record<string, [string, (shift: boolean) => void]>}
 */
const ACTIONS = {
  first: ["home", () => go(run.first)],
  back: ["arrowleft", (shift) => (shift ? stepOver(-1) : go(at - 1))],
  play: [" ", () => play(timer === 0)],
  forward: ["arrowright", (shift) => (shift ? stepOver(1) : go(at + 1))],
  last: ["end", () => go(last)],
  call: ["w", (shift) => go(seek(shift ? -1 : 1, (step) => step.wasi))],
  canon: ["c", (shift) => go(seek(shift ? -1 : 1, (step) => step.event))],
  turn: ["n", (shift) => changeThread(shift ? -1 : 1)],
  theme: ["t", switchTheme],
};

function start() {
  const hasThreads = run.steps[at].thread !== undefined;
  for (const id of ["threads-panel", "turn", "turn-key", "foreign"]) byId(id).hidden = !hasThreads;
  for (const id of ["canon", "canon-key"]) byId(id).hidden = !run.steps.some((step) => step.event);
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
