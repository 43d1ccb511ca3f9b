//! Rewrites the folded form of the legacy `try`, which the `wast` crate does not parse.
//!
//! In the text format, an instruction in parentheses is *folded*: `(a b c)` stands for `b c a`. The
//! folded `try` has a syntax of its own, and we turn it into an ordinary folded instruction whose
//! head is the instruction that comes last:
//!
//! ```text
//!              (try $l (result i32) (do A) (catch $e B) (catch_all C))
//! (end         (try $l (result i32)   ) A   catch $e B   catch_all C )
//!
//!              (try (do A) (delegate $l))
//! (delegate $l (try   ) A               )
//! ```
//!
//! Why not the flat `try .. end`? The condition of a folded `if` must be in parentheses.
//!
//! One pass over the tokens collects the [`Edit`]s. No edit adds or removes a line break, and
//! [`Unfolded::origin`] leads from an offset in the new text back to the user's text, for messages.

use alloc::borrow::Cow;
use alloc::string::String;
use alloc::vec::Vec;
use core::iter::{Peekable, from_fn};
use core::ops::Range;

use wast::lexer::{Lexer, Token, TokenKind};
use wast::token::Span;

/// Rewrites each folded `try` in a module or a script, so that the `wast` crate can parse it. Every
/// other token stays on its line.
///
/// This is for the runner of `.wast` scripts, and is not part of the supported API.
#[doc(hidden)]
pub fn unfold_try(text: &str) -> Result<Cow<'_, str>, wast::Error> {
    Unfolded::new(text).map(|unfolded| unfolded.text)
}

/// A text without any folded `try`.
pub(super) struct Unfolded<'a> {
    pub(super) text: Cow<'a, str>,
    /// For each piece of `text`, in order, its offset there and its offset in the original.
    pieces: Vec<(usize, usize)>,
}

impl<'a> Unfolded<'a> {
    /// Fails if a folded `try` has anything but the right clauses after its `(do ..)`. Every other
    /// fault of the text is left for the parser to report.
    pub(super) fn new(original: &'a str) -> Result<Self, wast::Error> {
        // Most texts need not even be split into tokens.
        let edits = if original.contains("try") { edits(original)? } else { Vec::new() };
        if edits.is_empty() {
            return Ok(Self { text: original.into(), pieces: Vec::new() });
        }
        let (mut text, mut pieces) = (String::new(), Vec::new());
        let mut append = |piece: &str, origin| {
            pieces.push((text.len(), origin));
            text.push_str(piece);
        };
        let mut copied = 0;
        for Edit { replaced, with, origin } in edits {
            append(&original[copied..replaced.start], copied);
            append(with, origin);
            copied = replaced.end;
        }
        append(&original[copied..], copied);
        Ok(Self { text: text.into(), pieces })
    }

    /// Returns the offset in the original of the token at `offset` in `text`.
    pub(super) fn origin(&self, offset: usize) -> usize {
        let started = self.pieces.partition_point(|&(start, _)| start <= offset);
        self.pieces[..started].last().map_or(offset, |&(start, origin)| origin + (offset - start))
    }
}

/// A change to the original text.
struct Edit<'a> {
    replaced: Range<usize>,
    with: &'a str,
    /// The place in the original to which a message about `with` points.
    origin: usize,
}

/// A group in parentheses whose `)` is still to come.
enum Group {
    /// A `(try` that starts at this offset, before its `(do`.
    TryHeader(usize),
    /// A `(try` after its `(do`. `head` is the index of the edit that inserts its `end`.
    Try {
        head: usize,
        next: Next,
    },
    /// A `(do`, `(catch` or `(catch_all`, whose parentheses are removed.
    Arm,
    Other,
}

/// What a folded `try` may go on with, besides its `)`.
#[derive(Clone, Copy, PartialEq)]
enum Next {
    ClauseOrDelegate,
    Clause,
    Nothing,
}

/// The state of the pass over the tokens.
struct Scanner<'a, Tokens: Iterator> {
    text: &'a str,
    tokens: Peekable<Tokens>,
    /// The groups around the next token, outermost first.
    open: Vec<Group>,
    edits: Vec<Edit<'a>>,
}

/// Returns the edits that unfold `text`, sorted by their places.
fn edits(text: &str) -> Result<Vec<Edit<'_>>, wast::Error> {
    let tokens = tokens(text).peekable();
    let mut scanner = Scanner { text, tokens, open: Vec::new(), edits: Vec::new() };
    while let Some(token) = scanner.tokens.next() {
        scanner.token(token)?;
    }
    // The head of a `try` is inserted only at its `(do`, and a malformed header may hold another.
    scanner.edits.sort_by_key(|edit| edit.replaced.start);
    Ok(scanner.edits)
}

impl<'a, Tokens: Iterator<Item = Token>> Scanner<'a, Tokens> {
    fn token(&mut self, token: Token) -> Result<(), wast::Error> {
        let keyword = match token.kind {
            TokenKind::LParen => self.tokens.next_if(|next| next.kind == TokenKind::Keyword),
            _ => None,
        };
        let name = keyword.map_or("", |keyword| keyword.src(self.text));
        // Each arm leaves the innermost group open by pushing it again, perhaps in a new state.
        match (self.open.pop(), token.kind, keyword) {
            (Some(Group::Try { head, .. }), TokenKind::RParen, _)
                if self.edits[head].with == "end" =>
            {
                self.edits[head].origin = token.offset
            }
            (Some(Group::Arm), TokenKind::RParen, _) => self.replace(token, " "),
            (_, TokenKind::RParen, _) => {}

            (Some(header @ Group::TryHeader(_)), TokenKind::Id, _) => self.open.push(header),
            (Some(header @ Group::TryHeader(_)), ..)
                if matches!(name, "type" | "param" | "result") =>
            {
                self.open.extend([header, Group::Other])
            }
            (Some(Group::TryHeader(start)), _, Some(keyword)) if name == "do" => {
                self.body(start, token, keyword)
            }

            (Some(Group::Try { head, next }), ..)
                if matches!(name, "catch" | "catch_all") && next != Next::Nothing =>
            {
                self.replace(token, " ");
                let next = if name == "catch" { Next::Clause } else { Next::Nothing };
                self.open.extend([Group::Try { head, next }, Group::Arm]);
            }
            (Some(Group::Try { head, next: Next::ClauseOrDelegate }), _, Some(keyword))
                if name == "delegate" =>
            {
                self.delegate(head, token, keyword)?
            }
            (Some(Group::Try { next, .. }), ..) => {
                let expected = match next {
                    Next::ClauseOrDelegate => "`(catch`, `(catch_all`, `(delegate` or `)`",
                    Next::Clause => "`(catch`, `(catch_all` or `)`",
                    Next::Nothing => "`)`",
                };
                return Err(unexpected(token, expected));
            }

            (innermost, kind, _) => {
                // A `(try` that goes on with anything but its header and `(do` is left alone.
                self.open.extend(innermost.map(|group| match group {
                    Group::TryHeader(_) => Group::Other,
                    group => group,
                }));
                if kind == TokenKind::LParen {
                    let is_try = name == "try";
                    self.open.push(if is_try {
                        Group::TryHeader(token.offset)
                    } else {
                        Group::Other
                    });
                }
            }
        }
        Ok(())
    }

    /// Handles the `(do` of the `(try` at `start`. Four edits insert `(end ` before that `(try`,
    /// with a gap for a label in case the `try` turns out to end with `delegate`.
    fn body(&mut self, start: usize, paren: Token, keyword: Token) {
        let head = self.edits.len() + 1;
        let insert = |with| Edit { replaced: start..start, with, origin: start };
        self.edits.extend(["(", "end", " ", ""].map(insert));
        self.replace(paren, " ");
        self.replace(keyword, ")");
        self.open.extend([Group::Try { head, next: Next::ClauseOrDelegate }, Group::Arm]);
    }

    /// Handles `(delegate $label)`, whose two words move to the head of the `try`.
    fn delegate(&mut self, head: usize, paren: Token, keyword: Token) -> Result<(), wast::Error> {
        let is_label = |kind| matches!(kind, TokenKind::Id | TokenKind::Integer(_));
        let Some(label) = self.expect(is_label, "a label")? else { return Ok(()) };
        let Some(close) = self.expect(|kind| kind == TokenKind::RParen, "`)`")? else {
            return Ok(());
        };
        for (edit, word) in [(head, keyword), (head + 2, label)] {
            (self.edits[edit].with, self.edits[edit].origin) = (word.src(self.text), word.offset);
        }
        [paren, keyword, label, close].into_iter().for_each(|token| self.replace(token, " "));
        self.open.push(Group::Try { head, next: Next::Nothing });
        Ok(())
    }

    /// Returns the next token, whose kind must fit, or `None` at the end of the text.
    fn expect(
        &mut self,
        fits: fn(TokenKind) -> bool,
        expected: &str,
    ) -> Result<Option<Token>, wast::Error> {
        match self.tokens.next() {
            Some(token) if !fits(token.kind) => Err(unexpected(token, expected)),
            token => Ok(token),
        }
    }

    fn replace(&mut self, token: Token, with: &'a str) {
        let replaced = token.offset..token.offset + token.len as usize;
        self.edits.push(Edit { replaced, with, origin: token.offset });
    }
}

fn unexpected(token: Token, expected: &str) -> wast::Error {
    let message = ["unexpected token in a folded `try`, expected ", expected].concat();
    wast::Error::new(Span::from_offset(token.offset), message)
}

/// Returns the tokens of `text` up to the first that is malformed. Blanks, comments and annotations
/// such as `(@name "x")` may stand anywhere, and are left out.
fn tokens(text: &str) -> impl Iterator<Item = Token> {
    let mut lexer = Lexer::new(text);
    // It is for the parser to decide whether it allows such characters.
    lexer.allow_confusing_unicode(true);
    let mut offset = 0;
    // The number of open parentheses that belong to an annotation.
    let mut depth = 0_usize;
    from_fn(move || {
        loop {
            let token = lexer.parse(&mut offset).ok()??;
            match token.kind {
                TokenKind::Whitespace | TokenKind::LineComment | TokenKind::BlockComment => {}
                TokenKind::LParen if depth > 0 || text[offset..].starts_with('@') => depth += 1,
                TokenKind::RParen if depth > 0 => depth -= 1,
                _ if depth > 0 => {}
                _ => return Some(token),
            }
        }
    })
    .fuse()
}
