//! Carries out the directives of a script, or of one of its threads, in one store.

use std::collections::HashMap;

use interp::component::{self, Component};
use interp::{
    Engine, Error, ErrorKind, Extern, InterruptHandle, Linker, MemoryType, Module, RefType,
    SharedMemory, Store, Table, TableType, Val,
};
use wast::token::Id;
use wast::{QuoteWat, WastDirective, WastExecute, WastInvoke, WastRet, Wat};

use crate::values::{self, Matcher, Subject};
use crate::{components, print};

pub(crate) struct Runner {
    engine: Engine,
    store: Store<()>,
    linker: Linker<()>,
    modules: Bindings<Definition>,
    instances: Bindings<Bound>,
}

/// A valid module or component.
#[derive(Clone)]
enum Definition {
    Module(Module),
    Component(Component),
}

/// What the name of an instance stands for.
#[derive(Clone)]
enum Bound {
    Own(Subject),
    Component(component::Instance),
    /// An instance in the store of another thread, of which we have only the exports, by name.
    Shared(Vec<(String, SharedMemory)>),
}

/// What an action gave, and the instance that it acted on.
struct Results {
    vals: Vec<Val>,
    subject: Subject,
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
        // These two are made here, so that the module above needs no proposal.
        match SharedMemory::new(engine, MemoryType::new(1, Some(2)).shared()) {
            Err(error) if error.kind() == ErrorKind::Disabled => {}
            memory => _ = linker.shared_memory("spectest", "shared_memory", &memory?)?,
        }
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

    /// Makes the runner of a new thread, which knows the instance `shared` by the same name, and
    /// the handle that stops the thread's call.
    pub(crate) fn for_thread(
        &self,
        shared: Option<Id<'_>>,
    ) -> Result<(Self, InterruptHandle), Error> {
        let mut runner = Self::new(&Engine::new(self.engine.config().clone().interruptible(true)))?;
        if shared.is_some() {
            runner.instances.bind(shared, self.shared_memories(shared).map(Bound::Shared))?;
        }
        let interrupt = runner.store.interrupt_handle()?;
        Ok((runner, interrupt))
    }

    /// Returns the exports of an instance, all of which must be shared memories.
    fn shared_memories(&self, name: Option<Id<'_>>) -> Result<Vec<(String, SharedMemory)>, Error> {
        let instance = match self.instances.get(name)? {
            Bound::Own(subject) => subject.instance,
            Bound::Shared(memories) => return Ok(memories),
            Bound::Component(_) => return Err(not_a_module()),
        };
        let share = |(name, item): (&str, Extern)| {
            let shared = item.into_memory().map(|memory| memory.shared(&self.store)).transpose()?;
            let refusal = || Error::msg(format!("the export {name:?} is not a shared memory"));
            Ok((name.to_owned(), shared.flatten().ok_or_else(refusal)?))
        };
        instance.exports(&self.store)?.map(share).collect()
    }

    /// Returns the instance that an action names.
    fn subject(&self, name: Option<Id<'_>>) -> Result<Subject, Error> {
        match self.instances.get(name)? {
            Bound::Own(subject) => Ok(subject),
            Bound::Shared(_) => Err(Error::msg("a shared module exports only memories")),
            Bound::Component(_) => Err(not_a_module()),
        }
    }

    /// Carries out an action if it is one on a component, and returns `None` otherwise.
    fn on_component(
        &mut self,
        exec: &mut WastExecute<'_>,
    ) -> Option<Result<Vec<component::Val>, Error>> {
        match exec {
            WastExecute::Invoke(invoke) => {
                let Ok(Bound::Component(instance)) = self.instances.get(invoke.module) else {
                    return None;
                };
                Some(components::invoke(&mut self.store, instance, invoke))
            }
            WastExecute::Wat(Wat::Component(text)) => {
                let binary = text.encode().map_err(Error::host);
                let component = binary.and_then(|it| Component::from_binary(&self.engine, &it));
                let instance = component.and_then(|it| self.instantiate_component(&it));
                Some(instance.map(|_| Vec::new()))
            }
            _ => None,
        }
    }

    /// Carries out any directive but `thread` and `wait`.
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
            WastDirective::Register { name, module, .. } => match self.instances.get(module)? {
                Bound::Own(subject) => {
                    self.linker.instance(&self.store, name, subject.instance).map(drop)
                }
                Bound::Shared(memories) => memories.iter().try_for_each(|(export, memory)| {
                    self.linker.shared_memory(name, export, memory).map(drop)
                }),
                Bound::Component(_) => Err(not_a_module()),
            },
            WastDirective::Invoke(invoke) => self.outcome(WastExecute::Invoke(invoke)).map(drop),
            WastDirective::AssertReturn { exec, results, .. } => self.assert_return(exec, &results),
            WastDirective::AssertTrap { exec, message, .. } => {
                fails(self.outcome(exec), &[Trap], Some(components::trap_message(message)))
            }
            WastDirective::AssertExhaustion { call, message, .. } => {
                fails(self.outcome(WastExecute::Invoke(call)), &[Trap], Some(message))
            }
            WastDirective::AssertUnlinkable { module, .. } => {
                fails(self.outcome(WastExecute::Wat(module)), &[Link], None)
            }
            WastDirective::AssertException { exec, .. } => {
                fails(self.outcome(exec), &[Exception], None)
            }
            // Where a proposal is switched off, what it allows is refused by its name.
            WastDirective::AssertInvalid { module, .. } => {
                fails(self.load(module).map(|_| "a valid module"), &[Invalid, Disabled], None)
            }
            WastDirective::AssertMalformed { module, .. } => {
                let outcome = self.load(module).map(|_| "a valid module");
                fails(outcome, &[Malformed, Syntax, Disabled], None)
            }
            _ => Err(Error::msg("this kind of directive is not supported")),
        }
    }

    fn assert_return(
        &mut self,
        mut exec: WastExecute<'_>,
        expected: &[WastRet<'_>],
    ) -> Result<(), Error> {
        let describe = |error: Error| format!("{}: {error}", in_words(error.kind()));
        if let Some(outcome) = self.on_component(&mut exec) {
            return components::assert_return(outcome.map_err(describe), expected);
        }
        let got = match self.execute(exec) {
            Ok(Results { vals, subject }) => {
                let matcher = Matcher { store: &self.store, subject: &subject };
                if matcher.all_match(&vals, expected) {
                    return Ok(());
                }
                matcher.show(&vals, expected)
            }
            Err(error) => describe(error),
        };
        let expected = print::list(expected.iter().map(print::result));
        Err(Error::msg(format!("expected {expected}, got {got}")))
    }

    /// Carries out an action, and says what it gave.
    fn outcome(&mut self, mut exec: WastExecute<'_>) -> Result<String, Error> {
        let is_definition = matches!(exec, WastExecute::Wat(_));
        let shown = match self.on_component(&mut exec) {
            Some(outcome) => components::show(&outcome?),
            None => {
                let Results { vals, subject } = self.execute(exec)?;
                Matcher { store: &self.store, subject: &subject }.show(&vals, &[])
            }
        };
        Ok(if is_definition { "an instance".into() } else { shown })
    }

    fn load(&self, mut module: QuoteWat<'_>) -> Result<Definition, Error> {
        use wast::QuoteWatTest::{Binary, Text};
        let engine = &self.engine;
        let is_component =
            matches!(module, QuoteWat::Wat(Wat::Component(_)) | QuoteWat::QuoteComponent(..));
        match module.to_test().map_err(Error::host)? {
            Binary(bytes) if is_component => {
                Component::from_binary(engine, &bytes).map(Definition::Component)
            }
            Text(text) if is_component => Component::new(engine, text).map(Definition::Component),
            Binary(bytes) => Module::from_binary(engine, &bytes).map(Definition::Module),
            Text(text) => Module::from_vec(engine, text).map(Definition::Module),
        }
    }

    fn instantiate(&mut self, definition: Definition) -> Result<Bound, Error> {
        Ok(match definition {
            Definition::Module(module) => {
                let instance = self.linker.instantiate(&mut self.store, &module)?;
                Bound::Own(Subject { instance, module })
            }
            Definition::Component(it) => Bound::Component(self.instantiate_component(&it)?),
        })
    }

    /// A script has nothing that a component could import.
    fn instantiate_component(
        &mut self,
        component: &Component,
    ) -> Result<component::Instance, Error> {
        component::Linker::new(&self.engine).instantiate(&mut self.store, component)
    }

    fn define(&mut self, module: QuoteWat<'_>) -> Result<(), Error> {
        self.modules.bind(module.name(), self.load(module))
    }

    fn bind_instance(&mut self, name: Option<Id<'_>>, module: Option<Id<'_>>) -> Result<(), Error> {
        let instance = self.modules.get(module).and_then(|module| self.instantiate(module));
        self.instances.bind(name, instance)
    }

    fn execute(&mut self, exec: WastExecute<'_>) -> Result<Results, Error> {
        match exec {
            WastExecute::Invoke(invoke) => self.invoke(invoke),
            WastExecute::Wat(module) => {
                match self.instantiate(self.load(QuoteWat::Wat(module))?)? {
                    Bound::Own(subject) => Ok(Results { vals: Vec::new(), subject }),
                    _ => Err(not_a_module()),
                }
            }
            WastExecute::Get { module, global: name, .. } => {
                let subject = self.subject(module)?;
                let global = subject.instance.get_global(&self.store, name);
                let global = global.ok_or_else(|| Error::msg(format!("no global {name:?}")))?;
                Ok(Results { vals: vec![global.get(&mut self.store)?], subject })
            }
        }
    }

    fn invoke(
        &mut self,
        WastInvoke { module, name, args, .. }: WastInvoke<'_>,
    ) -> Result<Results, Error> {
        let subject = self.subject(module)?;
        let func = subject.instance.get_func(&self.store, name);
        let func = func.ok_or_else(|| Error::msg(format!("no function {name:?}")))?;
        let ty = func.ty(&self.store)?;
        let mut params = ty.params().iter().copied();
        let args: Vec<Val> = args
            .iter()
            .map(|arg| values::argument(&mut self.store, arg, params.next()))
            .collect::<Result<_, _>>()?;
        let mut vals = vec![Val::I32(0); ty.results().len()];
        match func.call(&mut self.store, &args, &mut vals) {
            Err(error) if error.kind() == ErrorKind::Usage => {
                let args = Matcher { store: &self.store, subject: &subject }.show(&args, &[]);
                Err(Error::msg(format!("cannot call {ty} with {args}")))
            }
            outcome => outcome.map(|()| Results { vals, subject }),
        }
    }
}

fn not_a_module() -> Error {
    Error::msg("this needs the instance of a module, and not of a component")
}

fn key(name: Option<Id<'_>>) -> Option<String> {
    name.map(|id| id.name().to_owned())
}

// ANCHOR: fails
/// Scripts may cut a message short, or add an index to it.
fn fails(
    outcome: Result<impl ToString, Error>,
    kinds: &[ErrorKind],
    message: Option<&str>,
) -> Result<(), Error> {
    let got = match outcome {
        Ok(success) => success.to_string(),
        Err(error) => {
            let said = error.to_string();
            if kinds.contains(&error.kind())
                && message.is_none_or(|text| said.starts_with(text) || text.starts_with(&said))
            {
                return Ok(());
            }
            format!("{}: {said}", in_words(error.kind()))
        }
    };
    let message = message.map(|text| format!(" \"{text}\"")).unwrap_or_default();
    Err(Error::msg(format!("expected {}{message}, got {got}", in_words(kinds[0]))))
}
// ANCHOR_END: fails

/// A kind of failure, in the words of the assertion that would expect it.
fn in_words(kind: ErrorKind) -> &'static str {
    match kind {
        ErrorKind::Syntax | ErrorKind::Malformed => "a malformed module",
        ErrorKind::Invalid => "an invalid module",
        ErrorKind::Link => "an unlinkable module",
        ErrorKind::Trap => "a trap",
        ErrorKind::Exception => "an exception",
        _ => "an error",
    }
}
