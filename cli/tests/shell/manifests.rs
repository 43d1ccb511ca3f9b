//! What a manifest may say, and what it must not say by accident.

use crate::on_each_engine;

const START: &str = "module = 'env.wat'\nallow = 'stdout'\n";

#[test]
fn a_key_below_env_is_refused_or_gets_a_warning() {
    on_each_engine(|shell| {
        for entry in ["ro-dir = '.'", "max-call_depth = '1'", "fuel = 1", "dir = ['.']"] {
            shell.write("m.toml", format!("{START}[env]\n{entry}"));
            let key = entry.split(' ').next().unwrap();
            shell.says(
                "$run --manifest m.toml",
                1,
                &format!("m.toml:4: `{key}` stands below `[env]`"),
            );
        }
        for key in ["timeout", "ro_dir", "bundle", "max_memory", "preload"] {
            shell.write("m.toml", format!("{START}[ 'env' ]\n{key} = '1'"));
            let stderr = shell.stderr("$run --manifest m.toml", 0, &format!("{key}=1\n"));
            assert!(stderr.contains(&format!("m.toml:4: warning: `{key}` stands below `[env]`")));
        }
        shell.write("m.toml", "[env]\nmodule = 'env.wat'");
        shell.says("$run --manifest m.toml", 1, "`module` stands below `[env]`");
    });
}

#[test]
fn other_variables_pass_in_silence() {
    on_each_engine(|shell| {
        for (variables, printed) in [
            ("[env]\nTIMEOUT = '1'\nmy-name = '2'", "TIMEOUT=1\nmy-name=2\n"),
            ("# [\nenv = { timeout = '1', ro-dir = '2' }", "timeout=1\nro-dir=2\n"),
            ("env.timeout = '1'", "timeout=1\n"),
        ] {
            shell.write("m.toml", format!("{START}{variables}"));
            shell.prints("$run --manifest m.toml", printed);
        }
    });
}

#[test]
fn a_float_is_a_count_if_it_is_whole() {
    on_each_engine(|shell| {
        for (key, value, recorded) in [
            ("fuel", "1e9", "1000000000"),
            ("fuel", "9_007_199_254_740_993.0", "9007199254740993"),
            ("max-fds", "+1.5E2", "150"),
            ("max-processes", "20e-1", "2"),
            ("max-call-depth", "1e0_2", "100"),
            ("max-memory", "6.4e7", "64000000"),
            ("max-output", "1.5", "1"),
            ("timeout", "36e2", "3600.0"),
            ("deterministic", "7.0", "7"),
        ] {
            shell.write("m.toml", format!("{START}{key} = {value}"));
            let line =
                format!(r#"$run --manifest m.toml --audit a; grep -m1 -o '"{key}":[0-9.]*' a"#);
            shell.prints(&line, &format!("\"{key}\":{recorded}\n"));
        }
        for (value, complaint) in
            [("1.5", "a fraction"), ("2e19", "range"), ("-1e3", "range"), ("inf", "range")]
        {
            shell.write("m.toml", format!("{START}fuel = {value}"));
            shell.says("$run --manifest m.toml", 1, complaint);
        }
    });
}

#[test]
fn a_manifest_is_read_only_up_to_its_limit() {
    const LIMIT: usize = 8 << 20;
    on_each_engine(|shell| {
        shell.write("m.toml", format!("{START}#{}", "x".repeat(LIMIT - START.len() - 1)));
        shell.prints("$run --manifest m.toml", "");
        shell.says("echo >> m.toml; $run --manifest m.toml", 1, "a manifest is at most 8 MiB");
        let line = "head -c 20M /dev/zero | { $run --manifest -; wc -c; }";
        shell.stderr(line, 0, &format!("{}\n", (20 << 20) - LIMIT - 1));
    });
}

#[test]
fn a_dash_in_a_manifest_is_a_file() {
    on_each_engine(|shell| {
        shell.write("m.toml", "module = '-'\nallow = 'stdout'");
        shell.prints(
            "cp hi.wat ./-; $run --manifest m.toml; $run --manifest - < m.toml",
            "hi\nhi\n",
        );
    });
}

#[test]
fn a_message_shortens_a_long_path_and_keeps_the_reason() {
    on_each_engine(|shell| {
        let long = "é".repeat(300_000);
        for keys in [format!("module = '{long}'"), format!("module = 'hi.wat'\ndir = '{long}'")] {
            shell.write("m.toml", keys);
            let stderr = shell.stderr("$run --manifest m.toml", 1, "");
            assert!(stderr.len() < 1100 && stderr.contains("File name too long"), "{stderr}");
        }
    });
}
