//! Turns the parser's types into trees.
//!
//! Each type is converted once, and all that mention it share the result. So the work is bounded by
//! the number of types, although a tree may be far larger when it is written out.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::component::names::Name;
use interp_parser::component::syntax::{Primitive, ValueType};
use interp_parser::component::types::{ExternType, Externs, Type as Parsed, TypeId, Types};

use super::{
    Cases, ComponentFunc, ComponentId, ComponentInstance, ComponentItem, Enum, Fields, Flags,
    Identity, List, Map, Module, OptionType, Record, ResourceType, ResultType, Tuple, Type,
    Variant,
};

pub(in crate::component) struct Converter<'a> {
    types: &'a Types,
    /// Tells the component's placeholders for resource types from those of other components.
    component: ComponentId,
    values: BTreeMap<TypeId, Type>,
    funcs: BTreeMap<TypeId, ComponentFunc>,
    instances: BTreeMap<TypeId, ComponentInstance>,
}

impl<'a> Converter<'a> {
    pub(in crate::component) fn new(types: &'a Types, component: ComponentId) -> Self {
        Self {
            types,
            component,
            values: BTreeMap::new(),
            funcs: BTreeMap::new(),
            instances: BTreeMap::new(),
        }
    }

    /// Converts imports or exports, as the type of an instance that has them.
    pub(in crate::component) fn externs(&mut self, externs: &Externs) -> ComponentInstance {
        ComponentInstance(externs.iter().map(|it| (it.name.clone(), self.item(&it.ty))).collect())
    }

    fn item(&mut self, ty: &ExternType) -> ComponentItem {
        match *ty {
            ExternType::Module(ref ty) => ComponentItem::Module(Module(ty.clone())),
            ExternType::Func(id) => ComponentItem::ComponentFunc(self.func(id)),
            ExternType::Instance(id) => ComponentItem::ComponentInstance(self.instance(id)),
            ExternType::Component(_) => ComponentItem::Component,
            ExternType::Type { id, .. } => match *self.types[id] {
                Parsed::Value(_) => ComponentItem::Type(self.value(id)),
                Parsed::Resource(_) => ComponentItem::Resource(self.resource(id)),
                _ => ComponentItem::OtherType,
            },
        }
    }

    fn instance(&mut self, id: TypeId) -> ComponentInstance {
        if let Some(known) = self.instances.get(&id) {
            return known.clone();
        }
        let ty = self.externs(self.types.exports_of(id));
        self.instances.entry(id).or_insert(ty).clone()
    }

    pub(in crate::component) fn func(&mut self, id: TypeId) -> ComponentFunc {
        if let Some(known) = self.funcs.get(&id) {
            return known.clone();
        }
        let parsed = self.types.func_type_of(id);
        let results = Type::tuple(parsed.result.iter().map(|&id| self.value(id)).collect());
        let ty = ComponentFunc { params: self.record(&parsed.params), results };
        self.funcs.entry(id).or_insert(ty).clone()
    }

    fn value(&mut self, id: TypeId) -> Type {
        if let Some(known) = self.values.get(&id) {
            return known.clone();
        }
        let Parsed::Value(parsed) = &*self.types[id] else { unreachable!("validation checked it") };
        let ty = match *parsed {
            ValueType::Primitive(ty) => primitive(ty),
            ValueType::List(element) => Type::List(List(self.value(element).into())),
            ValueType::Map { key, value } => {
                Type::Map(Map(Type::tuple([self.value(key), self.value(value)].into()).into()))
            }
            ValueType::Record(ref fields) => self.record(fields),
            ValueType::Tuple(ref ids) => {
                let types = ids.iter().map(|&id| self.value(id)).collect();
                Type::Tuple(Tuple(Fields::new([].into(), types)))
            }
            ValueType::Variant(ref cases) => {
                let (labels, payloads): (_, Vec<_>) = cases.iter().cloned().unzip();
                Type::Variant(Variant(self.cases(labels, &payloads)))
            }
            ValueType::Enum(ref labels) => {
                Type::Enum(Enum(self.cases(labels.clone(), &[None].repeat(labels.len()))))
            }
            ValueType::Option(some) => {
                Type::Option(OptionType(self.cases(Vec::new(), &[None, Some(some)])))
            }
            ValueType::Result { ok, error } => {
                Type::Result(ResultType(self.cases(Vec::new(), &[ok, error])))
            }
            ValueType::Flags(ref labels) => Type::Flags(Flags(labels[..].into())),
            ValueType::Own(resource) => Type::Own(self.resource(resource)),
            ValueType::Borrow(resource) => Type::Borrow(self.resource(resource)),
        };
        self.values.entry(id).or_insert(ty).clone()
    }

    fn record(&mut self, fields: &[(Name, TypeId)]) -> Type {
        let labels = fields.iter().map(|(label, _)| label.clone()).collect();
        let types = fields.iter().map(|&(_, id)| self.value(id)).collect();
        Type::Record(Record(Fields::new(labels, types)))
    }

    fn cases(&mut self, labels: Vec<Name>, payloads: &[Option<TypeId>]) -> Arc<Cases> {
        let payloads = payloads.iter().map(|payload| payload.map(|id| self.value(id)));
        Cases::new(labels.into(), payloads.collect())
    }

    fn resource(&self, id: TypeId) -> ResourceType {
        let Parsed::Resource(id) = *self.types[id] else { unreachable!("validation checked it") };
        ResourceType(Identity::Uninstantiated(self.component, id))
    }
}

fn primitive(ty: Primitive) -> Type {
    match ty {
        Primitive::Bool => Type::Bool,
        Primitive::S8 => Type::S8,
        Primitive::U8 => Type::U8,
        Primitive::S16 => Type::S16,
        Primitive::U16 => Type::U16,
        Primitive::S32 => Type::S32,
        Primitive::U32 => Type::U32,
        Primitive::S64 => Type::S64,
        Primitive::U64 => Type::U64,
        Primitive::F32 => Type::Float32,
        Primitive::F64 => Type::Float64,
        Primitive::Char => Type::Char,
        Primitive::String => Type::String,
    }
}
