//! The flags that choose where pairs start and end.

use oxrdf::Term;

use super::Result;
use crate::database::{Kept, Names, PairQuery};

#[derive(clap::Args)]
pub(super) struct EndArgs {
    /// Only pairs that start at this node: an IRI, a prefixed name, or such as GO:0008150 (repeatable)
    #[arg(long, value_name = "IRI")]
    from: Vec<String>,

    /// Only pairs that start at the node with this label, in any letter case (repeatable)
    #[arg(long, value_name = "LABEL")]
    from_label: Vec<String>,

    /// Only pairs that end at this node (repeatable)
    #[arg(long, value_name = "IRI")]
    to: Vec<String>,

    /// Only pairs that end at the node with this label (repeatable)
    #[arg(long, value_name = "LABEL")]
    to_label: Vec<String>,
}

impl EndArgs {
    /// The nodes can be found only in the loaded data. The loader must already know whether there
    /// are any, so empty lists stand in for them.
    pub(super) fn announce(&self, query: &mut PairQuery) {
        query.sources = (self.from.len() + self.from_label.len() > 0).then(Vec::new);
        query.targets = (self.to.len() + self.to_label.len() > 0).then(Vec::new);
    }

    /// What [`Self::fill_in`] needs of the data, with all labels if they are to be printed.
    pub(super) fn kept(&self, prints_labels: bool) -> Kept {
        let labels = prints_labels || self.from_label.len() + self.to_label.len() > 0;
        Kept::new(self.from.iter().chain(&self.to), labels)
    }

    pub(super) fn fill_in(&self, query: &mut PairQuery, names: &Names) -> Result {
        let find = |typed: &[String], labels: &[String]| -> Result<Option<Vec<Term>>> {
            let labelled = labels.iter().map(|label| names.node_by_label(label));
            let nodes = typed.iter().map(|name| names.node(name)).chain(labelled);
            let nodes = nodes.collect::<std::result::Result<Vec<_>, _>>()?;
            Ok((!nodes.is_empty()).then_some(nodes))
        };
        query.sources = find(&self.from, &self.from_label)?;
        query.targets = find(&self.to, &self.to_label)?;
        Ok(())
    }
}
