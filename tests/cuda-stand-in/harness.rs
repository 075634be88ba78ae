//! Builds the stand-in driver and runs programs on it. The unit tests and the suite both include it.
//!
//! The dynamic loader reads its search path when a process starts, so a test that calls the library
//! starts itself again: it does its work if [`is_loaded`], and else calls [`StandIn::rerun_test`].

use std::fs::{self, File};
use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::{env, thread};

pub const KERNELS: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/src/closure/gpu/kernels");
const SOURCES: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/cuda-stand-in");

/// The fibers' stacks are unknown to the sanitizer, and no kernel has an array on its own.
const SANITIZER: [&str; 4] = [
    "-g1",
    "-fsanitize=address",
    "-fsanitize-sections=block_shared",
    "--param=asan-stack=0",
];

/// Whether this process was started on a stand-in.
pub fn is_loaded() -> bool {
    env::var_os("CUDA_STAND_IN_LEDGER").is_some()
}

#[derive(Clone)]
pub struct StandIn {
    environment: Vec<(String, String)>,
}

impl StandIn {
    pub fn plain() -> Self {
        Self::build(Path::new(KERNELS), false)
    }

    pub fn sanitized() -> Self {
        Self::build(Path::new(KERNELS), true)
    }

    /// Compiles once for each content of the sources.
    pub fn build(kernels: &Path, sanitize: bool) -> Self {
        let flags = if sanitize { &SANITIZER[..] } else { &[] };
        let mut hasher = DefaultHasher::new();
        (flags, contents(kernels), contents(Path::new(SOURCES))).hash(&mut hasher);
        let name = format!("cuda-stand-in/{:016x}", hasher.finish());
        let folder = env::current_exe().unwrap().with_file_name(name);
        fs::create_dir_all(&folder).unwrap();
        let turn = File::create(folder.join("lock")).unwrap();
        turn.lock().unwrap();
        if !folder.join("built").exists() {
            let mut script = Command::new("sh");
            script.arg(Path::new(SOURCES).join("build.sh"));
            let status = script.arg(&folder).arg(kernels).args(flags).status();
            assert!(status.unwrap().success(), "the stand-in needs g++");
            File::create(folder.join("built")).unwrap();
        }

        let mut environment = vec![("LD_LIBRARY_PATH".into(), folder.display().to_string())];
        if sanitize {
            let found = Command::new("g++")
                .arg("-print-file-name=libasan.so")
                .output();
            let runtime = String::from_utf8(found.unwrap().stdout).unwrap();
            environment.push(("LD_PRELOAD".into(), runtime.trim().into()));
            // The ledger looks for leaks of device memory. The process's own are not of interest.
            let options = "detect_leaks=0:malloc_context_size=0";
            environment.push(("ASAN_OPTIONS".into(), options.into()));
        }
        Self { environment }
    }

    /// Has the loader search `folder` before the stand-in's own.
    #[allow(dead_code, reason = "only the suite uses it")]
    pub fn behind(mut self, folder: &Path) -> Self {
        let (_, search_path) = &mut self.environment[0];
        *search_path = format!("{}:{search_path}", folder.display());
        self
    }

    /// README.md lists the settings.
    pub fn with(mut self, setting: &str, value: usize) -> Self {
        let name = format!("CUDA_STAND_IN_{setting}");
        self.environment.push((name, value.to_string()));
        self
    }

    /// Runs a program, which must free all the device memory that it allocates.
    pub fn run(&self, command: &mut Command) -> Run {
        let file = tempfile::NamedTempFile::new().unwrap();
        command.envs(self.environment.clone());
        let output = command.env("CUDA_STAND_IN_LEDGER", file.path()).output();
        let ledger = serde_json::from_slice(&fs::read(file.path()).unwrap()).unwrap_or_default();
        let run = Run {
            output: output.unwrap(),
            ledger,
        };
        assert_eq!(
            run.count("unfreed"),
            0,
            "device memory leaked: {}",
            run.text()
        );
        run
    }

    /// Runs the calling test in a process that has this driver.
    pub fn rerun_test(&self) -> Run {
        let test = thread::current().name().unwrap().to_owned();
        let arguments = [&test, "--exact", "--include-ignored", "--nocapture"];
        let run = self.run(Command::new(env::current_exe().unwrap()).args(arguments));
        assert!(run.text().contains("running 1 test"), "{}", run.text());
        run
    }
}

fn contents(folder: &Path) -> Vec<Vec<u8>> {
    let entries = fs::read_dir(folder).unwrap();
    let mut paths: Vec<PathBuf> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.is_file());
    paths.sort();
    paths.iter().map(|path| fs::read(path).unwrap()).collect()
}

pub struct Run {
    pub output: Output,
    /// `null` if the driver was never loaded, or the process was killed.
    ledger: serde_json::Value,
}

impl Run {
    /// An entry of the driver's ledger.
    pub fn count(&self, name: &str) -> usize {
        let count = match &self.ledger {
            serde_json::Value::Null => 0,
            ledger => ledger[name].as_u64().unwrap(),
        };
        count.try_into().unwrap()
    }

    #[allow(dead_code, reason = "only the suite uses it")]
    pub fn loaded_the_driver(&self) -> bool {
        !self.ledger.is_null()
    }

    /// Standard output, then standard error.
    pub fn text(&self) -> String {
        String::from_utf8_lossy(&[&self.output.stdout[..], &self.output.stderr].concat()).into()
    }

    #[track_caller]
    pub fn succeeded(self) -> Self {
        assert!(self.output.status.success(), "{}", self.text());
        self
    }
}
