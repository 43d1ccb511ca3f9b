//! The harness: a guest that calls any function of WASI 0.2 for a test.
//!
//! ```text
//! on_both_engines(|engine| {
//!     let mut guest = engine.guest(WasiCtx::builder().stdin_bytes("hello"));
//!     let stdin = guest.handle("stdin.get-stdin()");
//!     assert_eq!(guest.call(format!("input-stream.read({stdin}, 9)")), r#"ok("hello")"#);
//!     guest.call(format!("input-stream.drop({stdin})"));
//! });
//! ```
//!
//! A function has the name that it has in a trace. Values are in WAVE, but a handle is the guest's
//! number for it, and a list of bytes that is not empty is shown as a string.

use std::sync::{Arc, LazyLock, Mutex};

use interp::component::{Component, Func, Instance, InstancePre, Linker, Progress, Val};
use interp::{Config, Engine, EngineKind, Error, Store};
use interp_wasi::{Refusal, WasiCtx, WasiCtxBuilder, preview2};

use crate::{forwarder, wave};

/// One of the engines, with the forwarding component linked for it.
pub(crate) struct TestEngine(InstancePre<WasiCtx>);

/// Runs `test` once for each engine.
pub(crate) fn on_both_engines(test: impl FnMut(&TestEngine)) {
    static ENGINES: LazyLock<[TestEngine; 2]> = LazyLock::new(|| {
        let text = forwarder::text();
        [EngineKind::Reference, EngineKind::Fast].map(|kind| {
            let engine = Engine::new(Config::new().engine(kind).interruptible(true));
            let component = Component::new(&engine, &text).unwrap();
            TestEngine(linker(&engine).instantiate_pre(&component).unwrap())
        })
    });
    ENGINES.iter().for_each(test);
}

pub(crate) fn linker(engine: &Engine) -> Linker<WasiCtx> {
    let mut linker = Linker::new(engine);
    preview2::add_to_linker(&mut linker, |ctx| ctx).unwrap();
    linker
}

impl TestEngine {
    pub(crate) fn engine(&self) -> &Engine {
        self.0.component().engine()
    }

    /// Starts a guest with the grants of `builder`.
    pub(crate) fn guest(&self, builder: &mut WasiCtxBuilder) -> Guest {
        let refusals = Arc::<Mutex<Vec<Refusal>>>::default();
        let log = refusals.clone();
        builder.on_refusal(move |refusal| log.lock().unwrap().push(refusal.clone()));
        let mut store = Store::new(self.engine(), builder.build().unwrap());
        let instance = self.0.instantiate(&mut store).unwrap();
        Guest { store, instance, refusals }
    }
}

pub(crate) struct Guest {
    pub(crate) store: Store<WasiCtx>,
    instance: Instance,
    refusals: Arc<Mutex<Vec<Refusal>>>,
}

impl Guest {
    /// Makes a call that must not trap, and returns its result as text, which is empty for none.
    #[track_caller]
    pub(crate) fn call(&mut self, call: impl AsRef<str>) -> String {
        self.value(call).map(show).unwrap_or_default()
    }

    /// Like [`Self::call`], but returns the value.
    #[track_caller]
    pub(crate) fn value(&mut self, call: impl AsRef<str>) -> Option<Val> {
        match self.try_call(call.as_ref()) {
            Ok(result) => result,
            Err(error) => panic!("{} has failed: {error}", call.as_ref()),
        }
    }

    /// Makes a call that must succeed, and returns the first handle in its result.
    #[track_caller]
    pub(crate) fn handle(&mut self, call: impl AsRef<str>) -> u32 {
        let result = self.call(&call);
        assert!(!result.starts_with("err"), "{} has returned {result}", call.as_ref());
        numbers(&result)[0] as u32
    }

    /// Makes a call that must trap, and returns the error. The guest then refuses all calls.
    #[track_caller]
    pub(crate) fn trap(&mut self, call: impl AsRef<str>) -> Error {
        self.try_call(call.as_ref()).expect_err("the call must trap")
    }

    /// Starts a call that can be paused.
    pub(crate) fn start(&mut self, call: impl AsRef<str>) -> Progress<Vec<Val>> {
        let (func, args, _) = self.parse(call.as_ref());
        func.call_resumable(&mut self.store, &args).unwrap()
    }

    /// Returns the refusals since the last time, each as `call errno`, then its paths and budget.
    pub(crate) fn refusals(&self) -> Vec<String> {
        let describe = |refusal: Refusal| {
            let mut words = vec![refusal.call.to_owned(), refusal.errno.to_owned()];
            let paths = refusal.preopen.iter().chain(&refusal.paths);
            words.extend(paths.map(|path| path.display().to_string()));
            words.extend(refusal.budget.map(|budget| budget.to_string()));
            words.join(" ")
        };
        self.refusals.lock().unwrap().drain(..).map(describe).collect()
    }

    fn try_call(&mut self, call: &str) -> Result<Option<Val>, Error> {
        let (func, args, has_result) = self.parse(call);
        let mut results = vec![Val::Bool(false); has_result.into()];
        func.call(&mut self.store, &args, &mut results).map(|()| results.pop())
    }

    fn parse(&self, call: &str) -> (Func, Vec<Val>, bool) {
        let (label, args) = call.split_at(call.find('(').expect("a call has parentheses"));
        let found = preview2::functions().enumerate().find(|(_, it)| it.label() == label);
        let (n, function) = found.unwrap_or_else(|| panic!("there is no function {label}"));
        let (params, result) = function.shapes();
        let func = self.instance.get_func(&self.store, format!("f{n}")).unwrap();
        (func, wave::Reader(args).tuple(params), result.is_some())
    }
}

/// Returns all the numbers in a result, such as the handles in `ok((4, 5))`.
pub(crate) fn numbers(result: &str) -> Vec<u64> {
    let words = result.split(|char: char| !char.is_alphanumeric());
    words.filter_map(|word| word.parse().ok()).collect()
}

pub(crate) fn show(mut value: Val) -> String {
    bytes_to_strings(&mut value);
    value.to_string()
}

fn bytes_to_strings(value: &mut Val) {
    match value {
        Val::List(items) if matches!(items[..], [Val::U8(_), ..]) => {
            let bytes = items.iter().map(|it| if let Val::U8(byte) = it { *byte } else { 0 });
            *value = Val::String(String::from_utf8_lossy(&bytes.collect::<Vec<_>>()).into());
        }
        Val::List(items) | Val::Tuple(items) => items.iter_mut().for_each(bytes_to_strings),
        Val::Record(fields) => fields.iter_mut().for_each(|(_, it)| bytes_to_strings(it)),
        Val::Option(Some(it)) | Val::Variant(_, Some(it)) => bytes_to_strings(it),
        Val::Result(Ok(Some(it)) | Err(Some(it))) => bytes_to_strings(it),
        _ => {}
    }
}
