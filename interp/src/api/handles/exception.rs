//! Tags and exceptions.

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

/// How many bytes of a payload the message of an uncaught exception shows.
const MAX_PAYLOAD_BYTES: usize = 1000;

/// A kind of exception. Each tag differs from every other, even from one of the same type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Tag(pub(crate) Handle<TagAddr>);

impl Tag {
    /// A tag whose exceptions carry the parameters of `ty`, which has no results.
    pub fn new(mut store: impl AsContextMut, ty: &FuncType) -> Result<Self> {
        if !ty.results().is_empty() {
            return Err(Error::usage("a tag's type must not have results"));
        }
        let store = raw_mut(&mut store);
        let ty = store.types.intern_func(ty)?;
        Ok(Self(store.id.handle(store.alloc_tag(ty, None)?)))
    }

    /// The tag's type, whose parameters are the payload.
    pub fn ty(&self, store: impl AsContext) -> Result<FuncType> {
        let store = raw(&store);
        Ok(store.types.func(store.tags[store.id.resolve(self.0)?].ty).clone())
    }
}

/// An exception. A host function throws one with `Err(exception.into())`, and one that no guest
/// catches is in [`Error::exception`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExnRef(pub(crate) Rooted);

impl ExnRef {
    /// An exception that is not thrown yet.
    pub fn new(mut store: impl AsContextMut, tag: Tag, payload: &[Val]) -> Result<Self> {
        let Store { raw: store, fibers, .. } = store.as_context_mut().0;
        let tag = store.id.resolve(tag.0)?;
        let fields = store.tags[tag].layout.fields.clone();
        new_object(store, fibers, ObjectKind::Exception(tag), &fields, payload).map(Self)
    }

    /// Its tag.
    pub fn tag(&self, store: impl AsContext) -> Result<Tag> {
        let store = raw(&store);
        Ok(Tag(store.id.handle(store.tag_of(self.addr(store)?))))
    }

    /// The values that it carries.
    pub fn payload(&self, mut store: impl AsContextMut) -> Result<Vec<Val>> {
        self.vals(raw_mut(&mut store))
    }

    pub(crate) fn root(store: &mut RawStore, addr: ObjectAddr) -> Self {
        Self(Rooted::object(store, addr))
    }

    pub(crate) fn addr(&self, store: &RawStore) -> Result<ObjectAddr> {
        self.0.addr(store)
    }

    fn vals(&self, store: &mut RawStore) -> Result<Vec<Val>> {
        let exception = self.addr(store)?;
        let types = store.types.func(store.tags[store.tag_of(exception)].ty).params();
        let typed: Vec<_> = types.iter().copied().zip(store.payload(exception)).collect();
        Ok(typed.into_iter().map(|(ty, value)| Val::from_value(store, ty, value)).collect())
    }

    /// Its tag and its payload, as in `overflow (tag 0) with payload (1, 2.5)`.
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
