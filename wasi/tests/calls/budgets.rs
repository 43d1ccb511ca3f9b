//! Budgets, the refusals that are reported to the embedder, and stdio on Rust readers and writers.

use std::fs;
use std::sync::mpsc;

use interp_wasi::{Budget, Capture, WasiCtx};

use crate::abi::*;
use crate::guest::{BOX, BUFFER, on_each_engine};

#[test]
fn output_is_cut_at_the_budget_whatever_its_number() {
    on_each_engine(|guest| {
        let (out, log) = (Capture::new(100), guest.host("../log"));
        guest.grant(|builder| {
            Ok(builder
                .stdout_writer(out.clone())
                .stderr(fs::File::create(&log)?)?
                .limit(Budget::Output, 5))
        });
        assert_eq!(guest.write(2, "ab"), Ok(2));
        let f = guest.open("f", 0, ALL).unwrap();
        assert_eq!(guest.write(f, "a file is no output"), Ok(19));
        guest.call("fd_renumber", &[1, f]).unwrap();
        assert_eq!(
            [guest.write(f, "cdefg"), guest.write(f, ""), guest.write(f, "h")],
            [Ok(3), Ok(0), Err(EFBIG)]
        );
        assert_eq!(guest.transfer("fd_pwrite", 2, &[[BUFFER, 1]], &[0]), Err(EFBIG));
        assert_eq!((out.take(), guest.store.data().usage().of(Budget::Output)), (b"cde".into(), 5));
    });
}

#[test]
fn files_grow_only_by_the_budget() {
    on_each_engine(|guest| {
        guest.grant(|builder| Ok(builder.limit(Budget::Write, 10)));
        let (f, appending) = (
            guest.open("f", 0, ALL).unwrap(),
            guest.open_with(BOX, "f", [FOLLOW, 0, ALL, APPEND]).unwrap(),
        );
        // Overwriting existing bytes costs no budget, but leaving a hole does.
        assert_eq!(guest.write(f, "ABCDE"), Ok(5));
        assert_eq!(guest.transfer("fd_pwrite", f, &[[BUFFER, 1]], &[1000]), Err(EDQUOT));
        assert_eq!(
            [guest.call("fd_filestat_set_size", &[f, 14]), guest.call("fd_allocate", &[f, 13, 1])],
            [Err(EDQUOT); 2]
        );
        assert_eq!(guest.call("fd_filestat_set_size", &[f, 10]), Ok(()));
        assert_eq!(
            [guest.write(appending, "12345"), guest.write(appending, "6")],
            [Ok(3), Err(EDQUOT)]
        );
        assert_eq!(guest.write(f, "again"), Ok(5));
        assert_eq!(fs::read(guest.host("f")).unwrap(), b"ABCDEagain123");
    });
}

#[test]
fn the_target_of_a_symbolic_link_counts_as_growth() {
    on_each_engine(|guest| {
        guest.grant(|builder| Ok(builder.limit(Budget::Write, 10)));
        assert_eq!(
            [guest.symlink("123456", "f"), guest.symlink("123456", "a")],
            [Err(EEXIST), Ok(())]
        );
        guest.changing_nothing(|guest| assert_eq!(guest.symlink("12345", "b"), Err(EDQUOT)));
        assert_eq!(guest.symlink("1234", "b"), Ok(()));
        assert_eq!(guest.store.data().usage().of(Budget::Write), 10);
    });
}

#[test]
fn descriptors_are_counted_with_those_that_were_granted() {
    on_each_engine(|guest| {
        guest.grant(|builder| Ok(builder.stdin_bytes("").limit(Budget::Fds, 3)));
        let f = guest.open("f", 0, READ).unwrap();
        guest.changing_nothing(|guest| assert_eq!(guest.open("new", CREAT, READ), Err(EMFILE)));
        guest.call("fd_renumber", &[f, 0]).unwrap();
        assert_eq!(
            (guest.open("f", 0, READ), guest.store.data().usage().of(Budget::Fds)),
            (Ok(f), 3)
        );
    });
    assert!(WasiCtx::builder().stdin_bytes("").limit(Budget::Fds, 0).build().is_err());
}

#[test]
fn arguments_and_variables_have_a_limit() {
    let text = "x".repeat((2 << 20) - 1);
    assert!(WasiCtx::builder().arg(&text).build().is_ok());
    assert_eq!(
        WasiCtx::builder().args([&text, ""]).build().unwrap_err().to_string(),
        "the arguments take more than 2 MiB"
    );
    assert_eq!(
        WasiCtx::builder().env("K", text).build().unwrap_err().to_string(),
        "the variables take more than 2 MiB"
    );
}

#[test]
fn the_embedder_hears_of_refusals_but_not_of_mistakes() {
    on_each_engine(|guest| {
        let (root, (tell, heard)) = (guest.host(""), mpsc::channel());
        guest.grant_only(|builder| {
            builder.on_refusal(move |it| {
                tell.send(format!(
                    "{} {:?} {:?} {} {:?}",
                    it.call, it.preopen, it.paths, it.errno, it.budget
                ))
                .unwrap()
            });
            builder.limit(Budget::Fds, 2).preopen_dir_read_only(root, "/ro")
        });
        let outcomes = [
            guest.touch("missing", FOLLOW, 0),
            guest.touch("/secret", FOLLOW, 0),
            guest.rename("f", "g"),
            guest.call("random_get", &[BUFFER, 1]),
            guest.read(0).map(drop),
            guest.read(9).map(drop),
            guest.open("f", 0, READ).and_then(|_| guest.touch("d", FOLLOW, 0)),
        ];
        assert!(outcomes.iter().all(Result::is_err));
        let expected = [
            r#"path_open Some("/ro") ["/secret"] ENOTCAPABLE None"#,
            r#"path_rename Some("/ro") ["f", "g"] EROFS None"#,
            "random_get None [] ENOSYS None",
            "fd_read None [] EBADF None",
            r#"path_open Some("/ro") ["d"] EMFILE Some(Fds)"#,
        ];
        assert_eq!(heard.try_iter().collect::<Vec<_>>(), expected);
    });
}

#[test]
fn stdio_can_be_bytes_and_a_capture_with_a_cap() {
    on_each_engine(|guest| {
        let out = Capture::new(4);
        guest.grant(|builder| Ok(builder.stdin_bytes("in").stdout_writer(out.clone())));
        assert_eq!([guest.read(0), guest.read(0)], [Ok("in".into()), Ok(String::new())]);
        assert_eq!((guest.write(1, "abcd"), out.is_truncated()), (Ok(4), false));
        assert_eq!(
            (guest.write(1, "e"), out.is_truncated(), out.take()),
            (Err(EFBIG), true, b"abcd".into())
        );
        assert_eq!(
            (guest.write(0, "x"), guest.ask("fd_tell", &[1])),
            (Err(ENOTCAPABLE), Err(ESPIPE))
        );
    });
}
