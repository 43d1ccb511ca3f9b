//! How an exception finds its catch clause. Spec: Execution > Instructions, `exec-throw_ref`.
//!
//! An exception is an object on the heap with a *tag*, which says what kind it is, and a *payload*
//! of values. A `try_table` is a block with a list of clauses, each of which says: for this tag,
//! branch to that *label* (the end of an enclosing block, or the start of a loop). The spec pushes
//! a handler on the stack whenever a `try_table` is entered. Both engines keep a [`CatchTable`]
//! beside each function instead, so that code which does not throw pays nothing. An instruction's
//! *scope* is the entry of the innermost `try_table` around it:
//!
//! ```text
//! try_table (catch $io $a)              entry 0: outer none, clauses [$io -> $a]
//!   call $f                             scope 0
//!   try_table (catch $parse $b)         entry 1: outer 0,    clauses [$parse -> $b]
//!     call $g                           scope 1
//!   end
//! end
//! call $h                               no scope
//! ```
//!
//! Suppose that `$g` throws `$io` and does not catch it. The engine then looks at the caller's
//! frame, which waits at scope 1. [`CatchTable::find`] sees no match in entry 1, follows `outer` to
//! entry 0, and returns `$a`. The engine drops the frame of `$g`, pushes the payload with
//! [`RawStore::push_caught`], and branches to `$a`. Had `$h` thrown, the search would have gone on
//! in the next frame out.
//!
//! # Legacy exceptions
//!
//! The older `try` block has the code of its clauses as arms of its own, after its body. It is an
//! entry of the same table, whose clauses lead to those arms. An arm lies outside the entry's
//! scope, so a `try` never catches what its own clauses throw. A `try` that ends with `delegate`
//! has no clauses, and its `outer` skips the blocks between it and the one that it names:
//!
//! ```text
//! try $a                                entry 0: outer none, clauses [$io -> X]
//!   try                                 entry 1: outer 0,    clauses [any -> Y]
//!     try                               entry 2: outer 0
//!       call $f                         scope 2
//!     delegate $a
//!   catch_all  Y: call $g               scope 0
//!   end
//! catch $io    X: call $h               no scope
//! end
//! ```
//!
//! Any arm may `rethrow` what it has caught. So the clause leaves the exception on the stack, below
//! the payload, as a *hidden operand* that no other instruction can reach. The garbage collector
//! finds it like any operand, and any branch out of the arm drops it. Each engine does its part in
//! a file named `legacy_exceptions.rs`.

use alloc::vec::Vec;

use interp_parser::{Catch, LabelIdx, TagIdx};

use crate::store::{ObjectKind, RawStore};
use crate::values::{InstanceAddr, ObjectAddr, Ref, TagAddr, Value, ValueStack};

// ANCHOR: handlers
/// The innermost `try_table` around an instruction, if any, as an index into [`CatchTable`].
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct TryScope(Option<u32>);

/// The `try_table`s of one function. A `Target` is an engine's own form of a label.
pub(crate) struct CatchTable<Target>(Vec<TryTable<Target>>);

struct TryTable<Target> {
    /// The `try_table` around this one, where the search goes on.
    outer: TryScope,
    clauses: Vec<(Clause, Target)>,
}
// ANCHOR_END: handlers

/// What a catch clause catches, and which values it passes on.
#[derive(Clone, Copy)]
pub(crate) struct Clause {
    /// The tag to catch, whose payload the clause passes on. `None` catches every exception.
    tag: Option<TagIdx>,
    reference: Reference,
}

/// Where a clause puts the reference to the exception itself.
#[derive(Clone, Copy, PartialEq)]
enum Reference {
    Nowhere,
    /// For `catch_ref` and `catch_all_ref`.
    AbovePayload,
    /// For a clause of a legacy `try`, as its hidden operand.
    BelowPayload,
}

impl<Target> Default for CatchTable<Target> {
    fn default() -> Self {
        Self(Vec::new())
    }
}

impl<Target: Copy> CatchTable<Target> {
    /// Adds a `try_table` that is nested in `outer`, and returns the scope of its body. `resolve`
    /// turns the label of a clause into the engine's own form.
    pub(crate) fn add_try_table(
        &mut self,
        outer: TryScope,
        catches: &[Catch],
        resolve: impl Fn(LabelIdx) -> Target,
    ) -> TryScope {
        let clauses = catches.iter().map(|&Catch { tag, with_ref, label }| {
            let reference = if with_ref { Reference::AbovePayload } else { Reference::Nowhere };
            (Clause { tag, reference }, resolve(label))
        });
        self.add(TryTable { outer, clauses: clauses.collect() })
    }

    /// Adds a legacy `try` that is nested in `outer`, and returns the scope of its body. Its
    /// clauses or its `delegate` come after the body, and are added then.
    pub(crate) fn add_try(&mut self, outer: TryScope) -> TryScope {
        self.add(TryTable { outer, clauses: Vec::new() })
    }

    /// Adds a `catch`, or without a `tag` a `catch_all`, to the `try` whose scope is `body`.
    /// Returns the scope of the clause's own code, which is the one around the `try`.
    pub(crate) fn add_clause(
        &mut self,
        body: TryScope,
        tag: Option<TagIdx>,
        target: Target,
    ) -> TryScope {
        let entry = self.entry(body);
        entry.clauses.push((Clause { tag, reference: Reference::BelowPayload }, target));
        entry.outer
    }

    /// Makes the search go on in the scope `to` when it leaves the `try` whose scope is `body`.
    pub(crate) fn delegate(&mut self, body: TryScope, to: TryScope) {
        self.entry(body).outer = to;
    }

    fn add(&mut self, entry: TryTable<Target>) -> TryScope {
        self.0.push(entry);
        TryScope(Some(self.0.len() as u32 - 1))
    }

    fn entry(&mut self, TryScope(body): TryScope) -> &mut TryTable<Target> {
        &mut self.0[body.expect("validation pairs a clause or a `delegate` with a `try`") as usize]
    }

    /// The targets of all clauses in the function.
    pub(crate) fn targets(&self) -> impl Iterator<Item = Target> {
        self.0.iter().flat_map(|try_table| &try_table.clauses).map(|&(_, target)| target)
    }

    pub(crate) fn targets_mut(&mut self) -> impl Iterator<Item = &mut Target> {
        self.0.iter_mut().flat_map(|try_table| &mut try_table.clauses).map(|(_, target)| target)
    }

    // ANCHOR: find
    /// Returns the first clause that catches `exception`, from `scope` outwards. Adds the length of
    /// the search to `searched`, for which the engine charges fuel before it unwinds.
    pub(crate) fn find(
        &self,
        store: &RawStore,
        (instance, TryScope(mut scope)): (InstanceAddr, TryScope),
        exception: ObjectAddr,
        searched: &mut u64,
    ) -> Option<(Clause, Target)> {
        let thrown = store.tag_of(exception);
        let tags = &store.instances[instance].tags;
        // A clause names its tag by an index into `tags`. One without a tag is a `catch_all`.
        let catches =
            |(clause, _): &&(Clause, _)| clause.tag.is_none_or(|tag| tags[tag.index()] == thrown);
        loop {
            // The `?` ends the search when no `try_table` is left in this function.
            let TryTable { outer, clauses } = &self.0[scope? as usize];
            *searched += 1 + clauses.len() as u64;
            match clauses.iter().find(catches) {
                Some(&found) => return Some(found),
                None => scope = outer.0,
            }
        }
    }
    // ANCHOR_END: find
}

impl RawStore {
    pub(crate) fn tag_of(&self, exception: ObjectAddr) -> TagAddr {
        match self.heap.kind(exception) {
            ObjectKind::Exception(tag) => tag,
            _ => unreachable!("validation checked that this is an exception"),
        }
    }

    /// Reads the values that an exception carries. Its tag's layout says where each value lies in
    /// the object's bytes.
    pub(crate) fn payload(&self, exception: ObjectAddr) -> impl Iterator<Item = Value> {
        let fields = self.tags[self.tag_of(exception)].layout.fields.iter();
        fields.map(move |field| field.read(self.heap.bytes(exception), None))
    }

    /// Pushes the values that a clause passes to its label: the payload if the clause names a tag,
    /// and the exception itself if the clause keeps it.
    pub(crate) fn push_caught(
        &self,
        clause: Clause,
        exception: ObjectAddr,
        stack: &mut ValueStack,
    ) {
        if clause.reference == Reference::BelowPayload {
            stack.push(Ref::object(exception));
        }
        if clause.tag.is_some() {
            stack.0.extend(self.payload(exception));
        }
        if clause.reference == Reference::AbovePayload {
            stack.push(Ref::object(exception));
        }
    }
}
