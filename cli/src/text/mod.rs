mod escape;

pub(crate) use self::escape::*;
