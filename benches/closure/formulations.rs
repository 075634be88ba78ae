//! How much the time of a closure depends on the way its grammar is written.

use std::path::Path;

use crate::equivalents::equivalent;
use crate::process::{self, rounded};
use crate::workloads::{self, Workload};
use crate::{Options, Result, support};

/// The grammars of a family are the files in `formulations/` that begin like the workload's name.
const FAMILIES: [&str; 6] = [
    "reach, dag-20000",
    "value-flow, flow-x264",
    "alias, alias-povray",
    "points-to, java-lusearch",
    "ancestors, go",
    "same-generation, go",
];
/// A shorter time is mostly noise, and counts as this.
const LEAST_SECONDS: f64 = 0.01;
/// A generated grammar is this many changes from a written one, at most.
const MOST_CHANGES: usize = 5;
/// `one-field.cfg` is another relation than `points-to`. The released oxcfpq 0.1.0 counted it.
const ONE_FIELD_PAIRS: u64 = 9054;

pub fn report(options: &Options, scratch: &Path) -> Result<()> {
    let folder = process::project_file("benches/closure/formulations");
    let files = folder.read_dir()?.map(|entry| Ok(entry?.path()));
    let mut files = files.collect::<Result<Vec<_>>>()?;
    files.sort();
    let seconds = |file: &Path, like: &Workload| -> Result<f64> {
        let workload = Workload {
            grammar: file.display().to_string(),
            ..like.clone()
        };
        let run = || process::count_pairs(&workload, "cpu", options.threads, options);
        let run = process::repeat(options, run).map_err(|error| {
            let text = std::fs::read_to_string(file).unwrap_or_default();
            format!("{error}, for\n{text}")
        })?;
        Ok(run.closure_seconds)
    };
    let ratio = |slow: f64, fast: f64| slow.max(LEAST_SECONDS) / fast.max(LEAST_SECONDS);

    println!("\n| Family, data | Fastest | Slowest written | Ratio | Slowest generated | Ratio |");
    println!("|---|--:|---|--:|--:|--:|");
    for name in FAMILIES {
        let family = workloads::named(name, scratch)?;
        let members = files
            .iter()
            .filter(|it| support::stem(it).starts_with(&family.grammar));
        let members: Vec<_> = members.collect();
        let mut written = vec![(
            seconds(family.grammar.as_ref(), &family)?,
            family.grammar.clone(),
        )];
        for file in &members {
            written.push((seconds(file, &family)?, support::stem(file)));
        }
        written.sort_by(|one, other| one.0.total_cmp(&other.0));
        let mut generated = 0.0;
        for (seed, file) in (0..options.generated).zip(members.iter().cycle()) {
            let text = std::fs::read_to_string(file)?;
            let file = scratch.join("generated.cfg");
            std::fs::write(
                &file,
                equivalent(&text, seed as u64, 1 + seed % MOST_CHANGES),
            )?;
            generated = seconds(&file, &family)?.max(generated);
        }
        let ((fastest, _), (slowest, which)) = (&written[0], &written[members.len()]);
        println!(
            "| {name} | {} | {} `{which}` | {:.1} | {} | {:.1} |",
            rounded(*fastest),
            rounded(*slowest),
            ratio(*slowest, *fastest),
            rounded(generated),
            ratio(generated, *fastest),
        );
    }

    let java = workloads::named("points-to, java-lusearch", scratch)?;
    let right = seconds(&folder.join("points-to-right.cfg"), &java)?;
    let java = Workload {
        pairs: ONE_FIELD_PAIRS,
        ..java
    };
    let one_field = seconds(&folder.join("one-field.cfg"), &java)?;
    println!(
        "\n`one-field` takes {} s and `points-to-right` {} s: a ratio of {:.1}.",
        rounded(one_field),
        rounded(right),
        ratio(one_field, right)
    );
    Ok(())
}
