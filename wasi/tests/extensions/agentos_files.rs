//! agentOS's root, modes, descriptors and user.

use std::fs;
use std::os::unix::fs::{PermissionsExt, symlink};

use crate::world::worlds;

#[test]
fn the_tagged_root_outlasts_the_table() {
    worlds().for_each(|mut world| {
        world.agentos(
            r#"
            fd_prestat_dir_name 3 0 1 = 0; at 0 = "/"
            fd_prestat_get 4 0 = 8; fd_prestat_get 0x40000004 0 = 8
            fd_close 3 = 0; fd_close 0x40000003 = 8
            fd_renumber 0 0x40000003 = 8; host_process.fd_dup2 0 0x40000003 = 8
            path_open 0x40000003 1 "../../ro/f" 0 0x1FBFFEBEL 0L 0 0 = 0
            fd_read *0 <8,8> 4 = 0; at 8 = "abc"
            path_open 0x40000003 1 "ro/f" 0 64L 0L 0 0 = 69"#,
        )
    });
}

#[test]
fn links_and_dot_dot_stay_in_the_root() {
    for mut world in worlds() {
        let outer = tempfile::tempdir().unwrap();
        fs::create_dir_all(outer.path().join("box/d")).unwrap();
        fs::write(outer.path().join("secret"), "secret").unwrap();
        symlink(outer.path().join("secret"), outer.path().join("box/planted")).unwrap();
        world.builder.preopen_dir(outer.path().join("box"), "/host").unwrap();
        world.agentos(
            r#"
            path_open 3 1 "host/planted" 0 2L 0L 0 0 = 44
            path_open 3 1 "host/../secret" 0 2L 0L 0 0 = 44
            host_fs.chmod 3 "host/planted" 0o777 = 44
            path_symlink "/ro/f" 3 "host/d/link" = 0
            path_open 3 1 "host/d" 2 -65L -1L 0 0 = 0
            path_open *0 1 "link" 0 2L 0L 0 4 = 0; path_open *0 1 "link" 0 64L 0L 0 4 = 69
            path_open *0 1 "../../../../f" 0 2L 0L 0 4 = 0
            path_open *0 1 "../../secret" 0 2L 0L 0 4 = 44
            path_rename 3 "f" 3 "g" = 0; path_rename 3 "g" 3 "ro/g" = 69
            path_rename 3 "g" 3 "host/g" = 75"#,
        );
    }
}

#[test]
fn dev_null_swallows_and_cannot_be_changed() {
    worlds().for_each(|mut world| {
        world.agentos(
            r#"
            path_open 3 1 "dev/null" 9 -1L 0L 0 0 = 0
            fd_write *0 <"gone"> 4 = 0; at 4 = 4; fd_read *0 <8,8> 4 = 0; at 4 = 0
            host_fs.fd_mode *0 = 0o020666; host_fs.path_rdev -1 "/dev/null" 1 = 0x103L
            host_fs.path_rdev -1 "f" 1 = 0L
            host_fs.chmod 3 "/dev/null" 0 = 63; path_unlink_file 3 "dev/null" = 69"#,
        )
    });
}

#[test]
fn modes_sizes_owners_and_space() {
    worlds().for_each(|mut world| {
        world.agentos(
            r#"
            host_fs.path_mode 3 "f" 1 = 0o100644; host_fs.path_mode 3 "/ro" 1 = 0o040755
            host_fs.path_mode 3 "no" 1 = 0
            host_fs.chmod 3 "f" 0o4751 = 0; host_fs.path_mode 3 "f" 1 = 0o100751
            host_fs.chmod 3 "ro/f" 0 = 69
            path_symlink "f" 3 "l" = 0; host_fs.path_mode 3 "l" 0 = 0o120777
            host_fs.path_size 3 "l" 1 = 3L; host_fs.path_size 3 "l" 0 = 1L
            host_fs.path_size 3 "no" 1 = -1L
            host_process.umask 0o027 1 0 = 0; at 0 = 0o022; host_process.umask 0 0 0 = 0
            at 0 = 0o027
            host_fs.set_open_mode 0o777 = 0; path_open 3 1 "a" 1 -1L 0L 0 0 = 0
            host_fs.fd_mode *0 = 0o100750
            path_open 3 1 "b" 1 -1L 0L 0 0 = 0; host_fs.fd_mode *0 = 0o100640
            host_fs.fd_mode 99 = 0
            path_create_directory 3 "d" = 0; host_fs.path_mode 3 "d" 1 = 0o040750
            host_fs.ftruncate *0 7L = 0; host_fs.fd_size *0 = 7L; host_fs.fd_size 99 = -1L
            host_fs.ftruncate 99 0L = 8
            host_fs.path_owner -1 "f" 1 0 4 = 0; at 0 = 1000; at 4 = 1000
            host_fs.path_owner -1 "no" 1 0 4 = 44
            host_fs.path_chown -1 "f" 1000 -1 1 = 0; host_fs.path_chown -1 "f" 0 0 1 = 63
            host_fs.path_statfs -1 "/ro" 0 8 16 24 32 = 0; at 0 = 1024; at 8 = 260; at 16 = 764
            host_fs.remount "/ro" "rw" = 63"#,
        )
    });
}

#[test]
fn older_guests_name_no_directory_and_none_sets_a_user_id_bit() {
    for mut world in worlds() {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("g"), "").unwrap();
        world.builder.env("PWD", "/host").preopen_dir(folder.path(), "/host").unwrap();
        world.agentos(r#"host_fs.chmod "g" 0o6700 = 0; host_fs.path_mode "g" 1 = 0o100700"#);
        assert_eq!(fs::metadata(folder.path().join("g")).unwrap().permissions().mode(), 0o100700);
    }
}

#[test]
fn a_plain_three_means_the_working_directory() {
    for mut world in worlds() {
        world.fs.write("d/f", "longer").unwrap();
        world.builder.env("PWD", "/d");
        world.agentos(r#"host_fs.path_size 3 "f" 1 = 6L; host_fs.path_size 0x40000003 "f" 1 = 3L"#);
    }
}

#[test]
fn copies_share_an_offset_and_a_pipe_ends_with_its_last_writer() {
    worlds().for_each(|mut world| {
        world.agentos(
            r#"
            path_open 3 1 "f" 0 2L 0L 0 0 = 0; host_process.fd_dup *0 4 = 0; at 4 = 5
            fd_read 4 <8,1> 4 = 0; fd_read 5 <8,1> 4 = 0; at 8 = "b"
            host_process.fd_dup_min 4 20 4 = 0; at 4 = 20
            host_process.fd_dup_min 4 1000000 4 = 28
            host_process.fd_dup2 4 4 = 0; host_process.fd_dup2 9 9 = 8
            host_process.fd_dup2 4 1000000 = 8
            host_process.fd_pipe 0 4 = 0; host_fs.fd_mode *0 = 0o010600
            host_net.net_send *4 "x" 0 8 = 8
            fd_write *0 <"x"> 8 = 76; fd_write *4 <"hi"> 8 = 0; host_process.fd_dup2 *4 30 = 0
            fd_close *4 = 0
            fd_fdstat_set_flags *0 4 = 0; fd_read *0 <16,9> 8 = 0; at 16 = "hi"
            fd_read *0 <16,9> 8 = 6
            fd_close 30 = 0; fd_read *0 <16,9> 8 = 0; at 8 = 0
            host_process.fd_setfd 99 1 = 8; host_process.pty_open 0 4 = 58"#,
        )
    });
}

#[test]
fn the_user_is_virtual() {
    worlds().for_each(|mut world| {
        world.agentos(
            r#"
            host_user.getuid 0 = 0; host_user.geteuid 4 = 0; host_user.getgid 8 = 0
            host_user.getegid 12 = 0
            at 0 = 1000; at 4 = 1000; at 8 = 1000; at 12 = 1000
            host_user.setuid 1000 = 0; host_user.setuid 0 = 63; host_user.setgid 1000 = 0
            host_user.setgid 0 = 63
            host_user.getgroups 0 0 20 = 0; at 20 = 1; host_user.getgroups 4 24 20 = 0
            at 24 = 1000
            host_user.setgroups 1 24 = 0; host_user.setgroups 1 20 = 63
            host_user.getpwuid 1000 100 99 0 = 0; at 0 = 42
            at 100 = "agentos:x:1000:1000::/home/agentos:/bin/sh"
            host_user.getpwnam "root" 100 6 0 = 0; at 0 = 6; at 100 = "root:xs"
            host_user.getpwent 1 100 99 0 = 0; at 0 = 42; host_user.getpwent 2 100 99 0 = 44
            host_user.getgrgid 1000 100 99 0 = 0; at 100 = "agentos:x:1000:agentos"
            host_user.getgrgid 5 100 99 0 = 44
            host_user.getgrnam "agentos" 100 99 0 = 0; at 0 = 22
            host_user.getgrent 0 100 99 0 = 0
            at 100 = "root:x:0""#,
        )
    });
}

#[test]
fn stdin_that_is_no_terminal() {
    worlds().for_each(|mut world| {
        world.agentos(
            r#"
            host_user.isatty 0 0 = 0; at 0 = 0; host_tty.set_raw_mode 1 = 25
            host_tty.read 8 99 -1 = 5; at 8 = "input"; host_tty.read 8 99 -1 = 0
            host_process.fd_pipe 0 4 = 0; host_process.fd_dup2 *0 0 = 0
            host_tty.read 8 99 5 = 0"#,
        )
    });
}
