pub(crate) mod debug;
pub(crate) mod explain;
pub(crate) mod inspect;
pub(crate) mod man;
pub(crate) mod run;
pub(crate) mod wast;
