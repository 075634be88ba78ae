//! Our commands beside those of Oxigraph's own binary.

use std::process::Command;

use super::{Desk, Outcome};

fn oxigraph(desk: &Desk, words: &str) -> String {
    let outcome = Outcome::of(desk.prepare(Command::new("oxigraph"), words), "");
    assert_eq!(outcome.status, Some(0), "{}", outcome.stderr);
    outcome.stdout
}

/// Each flag of a help text: its short name, its long name, and whether it takes a value.
fn flags(help: &str) -> Vec<(Option<&str>, &str, bool)> {
    let lines = help.lines().map(|line| (line.get(..6), line.get(6..)));
    let flags = lines.filter_map(|(short, rest)| {
        let rest = rest.filter(|rest| rest.starts_with("--"))?;
        let mut words = rest.split(' ');
        let short = short?.trim().strip_suffix(',');
        Some((
            short,
            words.next()?,
            words.next().is_some_and(|it| it.starts_with(['<', '['])),
        ))
    });
    flags.collect()
}

#[test]
#[ignore = "needs Oxigraph's binary (pip install oxigraph)"]
fn every_command_and_flag_of_oxigraph_exists() {
    let desk = Desk::new();
    let help = oxigraph(&desk, "--help");
    let commands = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands = commands.map_while(|line| line.split_whitespace().next());
    let mut compared = 0;
    for command in commands.filter(|command| *command != "help") {
        let words = format!("{command} --help");
        let (theirs, ours) = (oxigraph(&desk, &words), desk.run(&words).quiet());
        for (short, long, takes_value) in flags(&theirs) {
            let is_same = |it: &(Option<&str>, &str, bool)| {
                (it.1, it.2) == (long, takes_value) && (short.is_none() || it.0 == short)
            };
            assert!(flags(&ours).iter().any(is_same), "{command} {long}");
            compared += 1;
        }
    }
    assert!(compared > 50, "only {compared} flags were found");
}

#[test]
#[ignore = "needs Oxigraph's binary (pip install oxigraph)"]
fn convert_writes_what_oxigraphs_does() {
    let desk = Desk::new();
    desk.write(
        "a.trig",
        "PREFIX e: <http://e.org/> e:a e:p 1, 'x'@en . e:g { e:c a <d> }",
    );
    for flags in [
        "--to-format nq",
        "--to-format trig --to-graph urn:h",
        "--to-format ttl --from-graph http://e.org/g",
        "--to-format nq --from-graph http://e.org/g --to-graph urn:h",
        "--to-format nt --from-default-graph",
    ] {
        let words = format!("convert -f a.trig --from-base http://e.org/ {flags}");
        // Oxigraph also keeps the base that it read with.
        let theirs = oxigraph(&desk, &format!("{words} --to-base urn:b"));
        assert_eq!(
            desk.run(&format!("{words} --to-base urn:b")).quiet(),
            theirs,
            "{flags}"
        );
    }
}
