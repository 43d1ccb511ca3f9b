//! Carries out a script's directives.

use std::collections::HashMap;

use interp::{
    Engine, Error, ErrorKind, Instance, Linker, Module, RefType, Store, Table, TableType, Val,
};
use wast::token::Id;
use wast::{QuoteWat, WastDirective, WastExecute, WastInvoke};

use crate::values;

pub(crate) struct Runner {
    engine: Engine,
    store: Store<()>,
    linker: Linker<()>,
    modules: Bindings<Module>,
    instances: Bindings<Instance>,
}

/// By name; the latest is also under `None`.
struct Bindings<T>(HashMap<Option<String>, T>);

impl<T: Clone> Bindings<T> {
    /// A failure unbinds the name, so that what follows does not run on an earlier module.
    fn bind(&mut self, name: Option<Id<'_>>, outcome: Result<T, Error>) -> Result<(), Error> {
        let keys = [key(name), None];
        keys.iter().for_each(|key| drop(self.0.remove(key)));
        outcome.map(|item| self.0.extend(keys.map(|key| (key, item.clone()))))
    }

    fn get(&self, name: Option<Id<'_>>) -> Result<T, Error> {
        self.0.get(&key(name)).cloned().ok_or_else(|| Error::msg("no such module"))
    }
}

impl Runner {
    pub(crate) fn new(engine: &Engine) -> Result<Self, Error> {
        let (mut store, mut linker) = (Store::new(engine, ()), Linker::new(engine));
        if store.get_fuel().is_ok() {
            store.set_fuel(u64::MAX)?;
        }
        let spectest =
            linker.instantiate(&mut store, &Module::new(engine, include_str!("spectest.wat"))?)?;
        // Made here, so that the module above needs no proposal.
        let table64 = TableType::new64(RefType::FUNCREF, 10, Some(20));
        linker.define(
            "spectest",
            "table64",
            Table::new(&mut store, table64, Val::FuncRef(None))?,
        )?;
        linker.allow_shadowing(true).instance(&store, "spectest", spectest)?;
        Ok(Self {
            engine: engine.clone(),
            store,
            linker,
            modules: Bindings(HashMap::new()),
            instances: Bindings(HashMap::new()),
        })
    }

    pub(crate) fn directive(&mut self, directive: WastDirective<'_>) -> Result<(), Error> {
        use ErrorKind::{Disabled, Exception, Invalid, Link, Malformed, Syntax, Trap};
        match directive {
            WastDirective::Module(module) => {
                let name = module.name();
                // If the definition fails, so does the instance.
                let defined = self.define(module);
                defined.and(self.bind_instance(name, name))
            }
            WastDirective::ModuleDefinition(module) => self.define(module),
            WastDirective::ModuleInstance { instance, module, .. } => {
                self.bind_instance(instance, module)
            }
            WastDirective::Register { name, module, .. } => {
                let instance = self.instances.get(module)?;
                self.linker.instance(&self.store, name, instance).map(drop)
            }
            WastDirective::Invoke(invoke) => self.invoke(invoke).map(drop),
            WastDirective::AssertReturn { exec, results: expected, .. } => {
                let results = self.execute(exec)?;
                let mut pairs = results.iter().zip(&expected);
                if results.len() == expected.len()
                    && pairs.all(|(val, ret)| values::matches(&self.store, val, ret))
                {
                    return Ok(());
                }
                Err(Error::msg(format!("expected {expected:?}, got {results:?}")))
            }
            // ANCHOR: asserts
            WastDirective::AssertTrap { exec, message, .. } => {
                fails(self.execute(exec), &[Trap], Some(message))
            }
            WastDirective::AssertExhaustion { call, message, .. } => {
                fails(self.invoke(call), &[Trap], Some(message))
            }
            WastDirective::AssertUnlinkable { module, .. } => {
                fails(self.instantiate(QuoteWat::Wat(module)), &[Link], None)
            }
            WastDirective::AssertException { exec, .. } => {
                fails(self.execute(exec), &[Exception], None)
            }
            // Where a proposal is switched off, what it allows is refused by its name.
            WastDirective::AssertInvalid { module, .. } => {
                fails(self.load(module), &[Invalid, Disabled], None)
            }
            WastDirective::AssertMalformed { module, .. } => {
                fails(self.load(module), &[Malformed, Syntax, Disabled], None)
            }
            _ => Err(Error::msg("this kind of directive is not supported")),
            // ANCHOR_END: asserts
        }
    }

    fn load(&self, mut module: QuoteWat<'_>) -> Result<Module, Error> {
        match module.to_test().map_err(Error::host)? {
            wast::QuoteWatTest::Binary(bytes) => Module::from_binary(&self.engine, &bytes),
            wast::QuoteWatTest::Text(text) => Module::from_vec(&self.engine, text),
        }
    }

    fn instantiate(&mut self, module: QuoteWat<'_>) -> Result<Instance, Error> {
        let module = self.load(module)?;
        self.linker.instantiate(&mut self.store, &module)
    }

    fn define(&mut self, module: QuoteWat<'_>) -> Result<(), Error> {
        self.modules.bind(module.name(), self.load(module))
    }

    fn bind_instance(&mut self, name: Option<Id<'_>>, module: Option<Id<'_>>) -> Result<(), Error> {
        let instance = self
            .modules
            .get(module)
            .and_then(|module| self.linker.instantiate(&mut self.store, &module));
        self.instances.bind(name, instance)
    }

    fn execute(&mut self, exec: WastExecute<'_>) -> Result<Vec<Val>, Error> {
        match exec {
            WastExecute::Invoke(invoke) => self.invoke(invoke),
            WastExecute::Wat(module) => self.instantiate(QuoteWat::Wat(module)).map(|_| Vec::new()),
            WastExecute::Get { module, global: name, .. } => {
                let global = self.instances.get(module)?.get_global(&self.store, name);
                Ok(vec![
                    global
                        .ok_or_else(|| Error::msg(format!("no global {name:?}")))?
                        .get(&mut self.store)?,
                ])
            }
        }
    }

    fn invoke(
        &mut self,
        WastInvoke { module, name, args, .. }: WastInvoke<'_>,
    ) -> Result<Vec<Val>, Error> {
        let func = self.instances.get(module)?.get_func(&self.store, name);
        let func = func.ok_or_else(|| Error::msg(format!("no function {name:?}")))?;
        let args: Vec<Val> = args
            .iter()
            .map(|arg| values::argument(&mut self.store, arg))
            .collect::<Result<_, _>>()?;
        let mut results = vec![Val::I32(0); func.ty(&self.store)?.results().len()];
        func.call(&mut self.store, &args, &mut results)?;
        Ok(results)
    }
}

fn key(name: Option<Id<'_>>) -> Option<String> {
    name.map(|id| id.name().to_owned())
}

// ANCHOR: fails
/// Scripts may cut a message short, or add an index to it.
fn fails<T>(
    outcome: Result<T, Error>,
    kinds: &[ErrorKind],
    message: Option<&str>,
) -> Result<(), Error> {
    let expected = format!("expected {:?} {}", kinds[0], message.unwrap_or("error"));
    let Err(error) = outcome else {
        return Err(Error::msg(format!("{expected}, but it succeeded")));
    };
    let said = error.to_string();
    if kinds.contains(&error.kind())
        && message.is_none_or(|text| said.starts_with(text) || text.starts_with(&said))
    {
        return Ok(());
    }
    Err(Error::msg(format!("{expected}, got {:?}: {said}", error.kind())))
}
// ANCHOR_END: fails
