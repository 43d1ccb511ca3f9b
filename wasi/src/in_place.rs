//! Granting to a finished context, which is how the `interp` command builds its own.
//!
//! These methods are not part of the supported API: [`WasiCtx::builder`] is. Nothing else needs
//! this file.

use std::ffi::OsStr;
use std::io::{self, Write};
use std::mem;
use std::path::Path;

use crate::{WasiCtx, WasiCtxBuilder};

#[doc(hidden)]
impl WasiCtx {
    pub fn new() -> Self {
        Self::default()
    }

    pub fn arg(&mut self, arg: impl AsRef<OsStr>) -> &mut Self {
        self.args.push(arg.as_ref().as_encoded_bytes().to_vec());
        self
    }

    pub fn env(&mut self, key: impl AsRef<OsStr>, value: impl AsRef<OsStr>) -> &mut Self {
        let prefix = [key.as_ref().as_encoded_bytes(), b"="].concat();
        self.env.retain(|entry| !entry.starts_with(&prefix));
        self.env.push([&prefix, value.as_ref().as_encoded_bytes()].concat());
        self
    }

    pub fn allow_clocks(&mut self) -> &mut Self {
        self.clocks = Some(Box::new(crate::host::HostClocks));
        self
    }

    pub fn allow_random(&mut self) -> &mut Self {
        self.random = Some(Box::new(crate::host::HostRandom));
        self
    }

    pub fn trace(&mut self, to: impl Write + Send + 'static) -> &mut Self {
        self.trace = Some(Box::new(to));
        self
    }

    pub fn inherit_stdio(&mut self) -> io::Result<&mut Self> {
        self.rebuild(WasiCtxBuilder::inherit_stdio)
    }

    pub fn preopen_dir(
        &mut self,
        host: impl AsRef<Path>,
        guest: impl AsRef<OsStr>,
    ) -> io::Result<&mut Self> {
        self.rebuild(|builder| builder.preopen_dir(host, guest))
    }

    fn rebuild(
        &mut self,
        grant: impl FnOnce(&mut WasiCtxBuilder) -> io::Result<&mut WasiCtxBuilder>,
    ) -> io::Result<&mut Self> {
        let mut builder = Self::builder();
        builder.ctx = mem::take(self);
        *self = grant(&mut builder)?.build()?;
        Ok(self)
    }
}
