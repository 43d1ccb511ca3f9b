//! [`Tag`] and [`ExnRef`], the handles to the kinds of exception and to exceptions themselves.
//!
//! An exception is an object on the store's garbage-collected heap. It has a *tag*, by which a
//! catch clause selects it, and a *payload* of values, whose types the tag gives. A tag lives as
//! long as its store, so a plain [`Handle`] (an address and the store's identity) is enough for it.
//! An `ExnRef` is [`Rooted`]: it keeps the collector from freeing its exception.
//!
//! WebAssembly writes a tag's type as a function type without results, whose parameters are the
//! types of the payload.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;

use interp_parser::{ExternIdx, FuncType, Printable};

use super::aggregate::new_object;
use super::refs::Rooted;
use crate::api::context::{raw, raw_mut};
use crate::api::{AsContext, AsContextMut, Error, Result, Store, Val};
use crate::store::{Handle, ObjectKind, RawStore};
use crate::values::{ObjectAddr, TagAddr};

/// The most bytes of a payload that the message of an uncaught exception shows.
const MAX_PAYLOAD_BYTES: usize = 1000;

/// A handle to a tag, which identifies a kind of exception.
///
/// Each tag differs from every other, even from a tag of the same type. So a guest can name the
/// host's tag in a catch clause only by importing it. [`ExnRef`] has an example of that.
///
/// ```
/// use interp::{Engine, FuncType, Store, Tag, ValType};
///
/// let mut store = Store::new(&Engine::default(), ());
/// let ty = FuncType::new([ValType::I32], []);
/// let (first, second) = (Tag::new(&mut store, &ty)?, Tag::new(&mut store, &ty)?);
/// assert_eq!(first.ty(&store)?, second.ty(&store)?);
/// assert_ne!(first, second);
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag(pub(crate) Handle<TagAddr>);

impl Tag {
    /// Makes a tag whose exceptions carry values of the parameter types of `ty`. Fails if `ty` has
    /// results, or refers to a struct, array or function type that the store does not have.
    pub fn new(mut store: impl AsContextMut, ty: &FuncType) -> Result<Self> {
        if !ty.results().is_empty() {
            return Err(Error::usage("a tag's type must not have results"));
        }
        let store = raw_mut(&mut store);
        let ty = store.types.intern_func(ty)?;
        Ok(Self(store.id.handle(store.alloc_tag(ty, None)?)))
    }

    /// Returns the tag's type, whose parameters are the types of the payload. Fails if the tag
    /// belongs to another store.
    pub fn ty(&self, store: impl AsContext) -> Result<FuncType> {
        let store = raw(&store);
        Ok(store.types.func(store.tags[store.id.resolve(self.0)?].ty).clone())
    }
}

/// A handle to an exception, which it keeps alive.
///
/// A host function throws an exception by returning `Err(exception.into())`. If no guest catches an
/// exception, the embedder finds it in [`Error::exception`].
///
/// ```
/// use interp::{Caller, Engine, Error, ExnRef, FuncType, Linker, Module, Store, Tag, Val, ValType};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (import "host" "failure" (tag $failure (param i32)))
///     (import "host" "fail" (func $fail))
///     (func (export "caught") (result i32)
///         (try_table (catch $failure 0) (call $fail))
///         (i32.const 0))
///     (func (export "uncaught") (call $fail)))"#)?;
/// let (mut store, mut linker) = (Store::new(&engine, ()), Linker::new(&engine));
/// let tag = Tag::new(&mut store, &FuncType::new([ValType::I32], []))?;
/// linker.define("host", "failure", tag)?;
/// linker.func_wrap("host", "fail", move |caller: Caller<'_, ()>| -> Result<(), Error> {
///     Err(ExnRef::new(caller, tag, &[Val::I32(7)])?.into())
/// })?;
/// let instance = linker.instantiate(&mut store, &module)?;
///
/// let caught = instance.get_typed_func::<(), i32>(&store, "caught")?;
/// assert_eq!(caught.call(&mut store, ())?, 7);
/// let uncaught = instance.get_typed_func::<(), ()>(&store, "uncaught")?;
/// let error = uncaught.call(&mut store, ()).unwrap_err();
/// assert_eq!(error.exception().unwrap().payload(&mut store)?, [Val::I32(7)]);
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExnRef(pub(crate) Rooted);

impl ExnRef {
    /// Makes an exception, without throwing it. Fails if `payload` does not match the tag's type,
    /// if the tag or a value belongs to another store, or if the heap is out of memory.
    pub fn new(mut store: impl AsContextMut, tag: Tag, payload: &[Val]) -> Result<Self> {
        let Store { raw: store, fibers, .. } = store.as_context_mut().0;
        let tag = store.id.resolve(tag.0)?;
        let fields = store.tags[tag].layout.fields.clone();
        new_object(store, fibers, ObjectKind::Exception(tag), &fields, payload).map(Self)
    }

    /// Returns the exception's tag. Fails if the exception belongs to another store.
    pub fn tag(&self, store: impl AsContext) -> Result<Tag> {
        let store = raw(&store);
        Ok(Tag(store.id.handle(store.tag_of(self.addr(store)?))))
    }

    /// Returns the values that the exception carries. Fails if it belongs to another store.
    pub fn payload(&self, mut store: impl AsContextMut) -> Result<Vec<Val>> {
        self.vals(raw_mut(&mut store))
    }

    /// Makes a handle to the exception at `addr`.
    pub(crate) fn root(store: &mut RawStore, addr: ObjectAddr) -> Self {
        Self(Rooted::object(store, addr))
    }

    /// Returns the exception's address. Fails if it belongs to another store.
    pub(crate) fn addr(&self, store: &RawStore) -> Result<ObjectAddr> {
        self.0.addr(store)
    }

    /// Reads the payload, and converts it to public values.
    fn vals(&self, store: &mut RawStore) -> Result<Vec<Val>> {
        let exception = self.addr(store)?;
        let types = store.types.func(store.tags[store.tag_of(exception)].ty).params();
        // The values are collected first, because converting them borrows the store mutably.
        let typed: Vec<_> = types.iter().copied().zip(store.payload(exception)).collect();
        Ok(typed.into_iter().map(|(ty, value)| Val::from_value(store, ty, value)).collect())
    }

    /// Describes the tag and the payload for an error message, as in
    /// `overflow (tag 0) with payload (1, 2.5)`.
    pub(crate) fn describe(&self, store: &mut RawStore) -> Result<String> {
        let payload: Vec<String> = self.vals(store)?.iter().map(Val::to_string).collect();
        let tag = match &store.tags[store.tag_of(self.addr(store)?)].origin {
            None => "a tag of the host".into(),
            Some((module, idx)) => match module.name_of(ExternIdx::Tag(*idx)) {
                Some(name) => format!("{} (tag {})", Printable(name), idx.0),
                None => format!("tag {}", idx.0),
            },
        };
        Ok(format!("{tag} with payload ({:.MAX_PAYLOAD_BYTES$})", Printable(payload.join(", "))))
    }
}
