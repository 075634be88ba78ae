//! `--endpoint`: copies the triples that a question needs from another store into a file, which is
//! then read like any `--data`.

use std::fmt::Write as _;
use std::io::{self, Write};
use std::path::PathBuf;

use clap::ValueHint;
use flate2::write::GzEncoder;
use indicatif::HumanCount;
use oxrdf::{NamedNode, Triple};
use tempfile::NamedTempFile;

use super::arguments::DataArgs;
use super::output::Output;
use super::progress::Progress;
use super::{Failure, Result, report};
use crate::database::{Error, Request};
use crate::remote::{Client, Credentials, Download, RemoteError, TripleFilter};

#[derive(clap::Args)]
#[command(next_help_heading = "Another store")]
pub(super) struct EndpointArgs {
    /// A SPARQL endpoint to read the grammar's predicates from, in place of --data
    #[arg(long, value_name = "URL", value_hint = ValueHint::Url)]
    #[arg(conflicts_with_all = ["data", "location", "format", "union_default_graph"])]
    endpoint: Option<String>,

    /// Read this graph of the endpoint (repeatable) [default: its default graph]
    #[arg(long, value_name = "IRI", requires = "endpoint", conflicts_with_all = ["data", "location"], value_parser = |iri: &str| NamedNode::new(iri))]
    endpoint_graph: Vec<NamedNode>,

    /// For basic authentication
    #[arg(
        long,
        value_name = "USER:PASSWORD",
        env = "OXCFPQ_ENDPOINT_USER",
        hide_env_values = true
    )]
    endpoint_user: Option<String>,

    /// A bearer token, which is sent in place of a user
    #[arg(
        long,
        value_name = "TOKEN",
        env = "OXCFPQ_ENDPOINT_TOKEN",
        hide_env_values = true
    )]
    endpoint_token: Option<String>,

    /// Keep the endpoint's triples for a later --data, as N-Triples; a name in .gz is compressed
    #[arg(long, value_name = "FILE", requires = "endpoint", conflicts_with_all = ["data", "location"], value_hint = ValueHint::FilePath)]
    save: Option<PathBuf>,
}

impl EndpointArgs {
    /// If there is an endpoint, makes an empty temporary file the data, until [`Self::fetch`] fills it.
    pub(super) fn stand_in_for(&self, data: &mut DataArgs) -> Result<Option<NamedTempFile>> {
        if self.endpoint.is_none() {
            return Ok(None);
        }
        let file = NamedTempFile::with_suffix("-endpoint.nt").map_err(cannot_keep)?;
        data.data = vec![file.path().into()];
        Ok(Some(file))
    }

    /// Writes the triples of `filter` to `file`, and to `--save` once they are known to be whole.
    pub(super) fn fetch(
        &self,
        mut filter: TripleFilter,
        mut file: &NamedTempFile,
        request: &Request,
    ) -> Result {
        let saved = self
            .save
            .as_deref()
            .map(|path| Output::open(Some(path)))
            .transpose()?;
        filter.graphs.clone_from(&self.endpoint_graph);
        let credentials = (self.endpoint_token.clone().map(Credentials::Bearer))
            .or_else(|| self.endpoint_user.clone().map(Credentials::Basic));
        let client = Client::new(
            self.endpoint.as_deref().unwrap_or_default(),
            credentials,
            request.budget(),
        )
        .map_err(|error| Failure::usage(format!("--endpoint: {error}")))?;
        let failed = |error| match error {
            RemoteError::Interrupted(reason) => Error::from(reason).into(),
            error => Failure::new(format!("cannot read {client}: {error}")),
        };

        let progress = Progress::start("counting");
        let download = Download::count(&client, &filter).map_err(failed)?;
        drop(progress);
        if filter.prefixes.iter().any(String::is_empty) {
            report::note(format!(
                "reading all {} triples of {client}, since the empty path or any predicate can match",
                HumanCount(download.triples())
            ));
        }
        let progress = Progress::bar("fetching", download.triples(), "triples");
        let take = |page: &[Triple]| {
            let mut text = String::new();
            for triple in page {
                let _strings_do_not_fail = writeln!(text, "{triple} .");
            }
            progress.advance(page.len() as u64);
            (file.write_all(text.as_bytes()))
                .map_err(|error| RemoteError::Failed(keep_message(&error)))
        };
        download.fetch(take).map_err(failed)?;
        drop(progress);

        let Some(mut saved) = saved else {
            return Ok(());
        };
        let mut triples = file.reopen().map_err(cannot_keep)?;
        if (self.save.iter()).any(|path| path.extension().is_some_and(|it| it == "gz")) {
            let mut encoder = GzEncoder::new(&mut saved, flate2::Compression::fast());
            io::copy(&mut triples, &mut encoder)?;
            encoder.finish()?;
        } else {
            io::copy(&mut triples, &mut saved)?;
        }
        saved.finish()
    }
}

fn keep_message(error: &io::Error) -> String {
    format!("cannot keep the endpoint's triples in a temporary file: {error}")
}

fn cannot_keep(error: io::Error) -> Failure {
    Failure::new(keep_message(&error))
}
