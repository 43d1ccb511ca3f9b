mod failure;
mod print;
pub(crate) mod signals;
pub(crate) mod watchdog;

pub(crate) use self::failure::{Failure, after_saving};
pub(crate) use self::print::{print, say};
