// Highlights every listing, and puts each of its lines into an element of its own, so that a long
// line can wrap with a hanging indent. The text of a listing stays as it is.

(() => {
  const { hljs } = window;

  // The characters that a keyword or a name of the text format may hold.
  const ID = "[\\w!#$%&'*+./:<=>?@\\\\^`|~-]";
  /** @param {string} pattern */
  const token = (pattern) => `(?:${pattern})(?!${ID})`;

  hljs.registerLanguage("wasm", () => ({
    contains: [
      { className: "comment", begin: ";;", end: "$" },
      { className: "comment", begin: "\\(;", end: ";\\)", contains: ["self"] },
      { className: "string", begin: '"', end: '"', contains: [{ begin: "\\\\." }] },
      { className: "variable", begin: `\\$${ID}+` },
      { className: "number", begin: token("[+-]?(?:\\d[\\w.+-]*|inf|nan(?::\\w+)?)") },
      { className: "attr", begin: "(?:offset|align)=" },
      {
        className: "built_in",
        begin: token("[if](?:32|64)|i8|i16|v128|[if]\\d+x\\d+|(?:null)?[a-z\\d]*ref|null|any|eq|i31"),
      },
      {
        className: "keyword",
        begin: token(
          "module|type|func|param|result|local|global|table|memory|elem|data|start|import|export|" +
            "tag|mut|offset|item|declare|rec|sub|final|struct|array|field|extern|then|" +
            "component|core|instance|instantiate|with|alias|canon|lift|lower|realloc|post-return|" +
            "resource|rep|dtor|own|borrow|" +
            "invoke|register|assert_\\w+",
        ),
      },
      // Every other word is an instruction.
      { className: "title", begin: `[a-z]${ID}*` },
    ],
  }));

  /**
   * @param {string} className
   * @param {(Node | string)[]} children
   */
  function span(className, ...children) {
    const element = document.createElement("span");
    element.className = className;
    element.append(...children);
    return element;
  }

  /**
   * Highlights some lines together, since a comment or a string may span several of them.
   * @param {string[]} lines
   * @param {string} language
   * @returns {(Node | string)[][]} The content of each line.
   */
  function highlight(lines, language) {
    if (!hljs.getLanguage(language)) return lines.map((line) => [line]);
    const highlighted = document.createElement("div");
    highlighted.innerHTML = hljs.highlight(language, lines.join("\n"), true).value;
    /** @type {(Node | string)[][]} */
    const contents = [[]];
    const texts = document.createTreeWalker(highlighted, NodeFilter.SHOW_TEXT);
    while (texts.nextNode()) {
      const { textContent, parentElement } = texts.currentNode;
      const className = parentElement?.className;
      for (const [at, text] of (textContent ?? "").split("\n").entries()) {
        if (at > 0) contents.push([]);
        contents[contents.length - 1].push(className ? span(className, text) : text);
      }
    }
    return contents;
  }
  window.highlightLines = highlight;

  // About how many characters fit on a line of a phone.
  const NARROW_COLUMNS = 43;
  // The characters at the start of a line that keep their width: enough for an address and a gap.
  const FIXED_COLUMNS = 8;
  // An option that is short enough to be kept on one line.
  const OPTION = /(?<=^| )(-\S{1,19})(?= |$)/;
  // The spaces before a column. The three after an offset of `inspect --fast` lie within a column.
  const PADDING = /(?<! )(?!(?<= {2}\d+) {3}\S)( {2,})(?=\S)/;

  /**
   * Spaces that are only `width` characters wide on a narrow screen.
   * @param {string} spaces
   * @param {number} width
   */
  function padding(spaces, width) {
    const element = span("padding", spaces);
    element.style.setProperty("--scale", String(width / spaces.length));
    return element;
  }

  /** @param {string} command */
  const keepOptionsWhole = (command) =>
    command.split(OPTION).map((text, at) => (at % 2 === 1 ? span("option", text) : text));

  /**
   * The factor, from a half to 1, by which a line's last column must move left to fit a phone.
   * @param {string} line
   */
  function scaleToFit(line) {
    const last = line.split(PADDING).pop() ?? "";
    const distance = Math.max(line.length - last.length - FIXED_COLUMNS, 1);
    return Math.min(Math.max((NARROW_COLUMNS - FIXED_COLUMNS - last.length) / distance, 0.5), 1);
  }

  /**
   * A line of output in columns. On a narrow screen their positions are scaled, where there is
   * room, so the lines of a listing stay aligned. The last column wraps as a whole.
   * @param {string} line
   * @param {number} scale
   */
  function row(line, scale) {
    const parts = line.split(PADDING);
    let [position, narrowPosition] = [0, 0];
    const content = parts.map((text, at) => {
      const isPadding = at % 2 === 1;
      position += text.length;
      const target = Math.min(position, FIXED_COLUMNS + (position - FIXED_COLUMNS) * scale);
      const width = isPadding ? Math.max(target - narrowPosition, 2) : text.length;
      narrowPosition += width;
      if (isPadding) return padding(text, width);
      return at === parts.length - 1 ? span("last-column", text) : text;
    });
    return span("line output row", ...content, "\n");
  }

  /**
   * A command starts with a prompt, and goes on after a line that ends in a backslash.
   * @param {string[]} lines
   */
  function consoleLines(lines) {
    let goesOn = false;
    // A line that a caret points into must keep its spacing.
    const hasColumns = lines.map((line, at) => /\S {2,}\S/.test(line) && !/^ *\^/.test(lines[at + 1] ?? ""));
    const scale = Math.min(...lines.filter((_, at) => hasColumns[at]).map(scaleToFit));
    return lines.map((line, at) => {
      const hasPrompt = !goesOn && line.startsWith("$ ");
      const isCommand = hasPrompt || goesOn;
      goesOn = isCommand && line.endsWith("\\");
      if (hasPrompt) return span("line command", span("prompt", "$ "), ...keepOptionsWhole(line.slice(2)), "\n");
      if (isCommand) return span("line command", ...keepOptionsWhole(line), "\n");
      return hasColumns[at] ? row(line, scale) : span("line output", line, "\n");
    });
  }

  /** @param {Element} element */
  const textOf = (element) => (element.textContent ?? "").replace(/\n$/, "");

  /** @param {HTMLElement} code */
  function layOutListing(code) {
    const language = /language-(\w+)/.exec(code.className)?.[1] ?? "";
    const lines = textOf(code).split("\n");
    code.replaceChildren(
      ...(language === "console"
        ? consoleLines(lines)
        : highlight(lines, language).map((content) => span("line", ...content, "\n"))),
    );
  }

  /**
   * A piece of mini comes with its lines marked. Only the new ones are highlighted.
   * @param {HTMLElement} code
   */
  function layOutPiece(code) {
    const added = [...code.querySelectorAll(".added")];
    const contents = highlight(added.map(textOf), code.dataset.language ?? "");
    added.forEach((line, at) => line.replaceChildren(...contents[at], "\n"));
    // A line through the indentation would hide how deep the removed code lies.
    for (const line of code.querySelectorAll(".removed")) {
      const text = textOf(line);
      const struck = document.createElement("del");
      struck.append(text.trimStart());
      line.replaceChildren(" ".repeat(text.length - text.trimStart().length), struck, "\n");
    }
    if (added.length === 0) code.parentElement?.querySelector(".buttons")?.remove();
  }

  /**
   * Lets a narrow screen show the first `indent` characters of a line at half their width.
   * @param {Element} line
   * @param {number} indent
   */
  function halveIndent(line, indent) {
    const texts = document.createTreeWalker(line, NodeFilter.SHOW_TEXT);
    for (let left = indent; left > 0 && texts.nextNode(); ) {
      const text = /** @type {Text} */ (texts.currentNode);
      const count = Math.min(left, text.length);
      text.deleteData(0, count);
      left -= count;
    }
    line.prepend(padding(" ".repeat(indent), indent / 2));
    line.classList.add("halved");
  }

  for (const code of document.querySelectorAll("main pre > code")) {
    if (!(code instanceof HTMLElement)) continue;
    if (code.closest(".piece")) layOutPiece(code);
    else layOutListing(code);
    const isIndentedByFour = code.matches(".language-rust, .language-c, [data-language=rust]");
    for (const line of code.children) {
      const indent = textOf(line).search(/[^ ]/);
      if (indent <= 0) continue;
      line.setAttribute("style", `--indent: ${indent}ch`);
      if (isIndentedByFour) halveIndent(line, indent);
    }
  }

  // The copy button copies what the reader would type: the new lines of a piece, the commands of a
  // session, and the whole of any other listing.
  window.playground_text = (listing) => {
    const typed = [...listing.querySelectorAll(".added, .command")];
    if (typed.length === 0) return listing.querySelector("code")?.textContent ?? "";
    return typed.map((line) => line.textContent?.slice(line.querySelector(".prompt") ? 2 : 0)).join("");
  };
})();
