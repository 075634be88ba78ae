//! What the columns of an edge list mean: as the user says, or as a header does.

use std::str::FromStr;

/// The names that headers give to an edge's two ends, by preference. KGX and SSSOM come first,
/// since their `source` columns say where a row came from.
const ENDS: [[&str; 2]; 12] = [
    ["subject", "object"],
    ["subject_id", "object_id"],
    ["source", "target"],
    ["source_id", "target_id"],
    ["source", "destination"],
    ["from", "to"],
    ["from_id", "to_id"],
    ["src", "dst"],
    ["src", "dest"],
    ["head", "tail"],
    ["node1", "node2"],
    ["start_id", "end_id"],
];

/// The names that headers give to an edge's label, by preference.
const LABELS: [&str; 8] = [
    "predicate",
    "predicate_id",
    "edge_label",
    "label",
    "relation",
    "interaction",
    "edge_type",
    "type",
];

/// SSSOM's and KGX's columns for a row which says that an edge does not hold.
const NEGATIONS: [&str; 2] = ["predicate_modifier", "negated"];

/// Which column holds each part of an edge.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(crate) struct Roles<Column = usize> {
    pub(super) from: Column,
    pub(super) to: Column,
    /// Without one, the label is the file's stem.
    pub(super) label: Option<Column>,
    pub(super) index: Option<Column>,
}

/// The user's description of the columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Columns {
    /// `from,label,to`: the roles, and how many columns were listed.
    InOrder(Roles, usize),
    /// `from=child,to=parent`: names in the header.
    ByName(Roles<String>),
}

impl FromStr for Columns {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let items = text.split(',').map(str::trim);
        let named = items.clone().map(|item| item.split_once('='));
        let columns = match named.collect::<Option<Vec<_>>>() {
            Some(named) => {
                let named = named.iter().map(|&(role, name)| (role, normalise(name)));
                Roles::from_pairs(named).map(Self::ByName)
            }
            None => {
                let used = items.clone().zip(0..).filter(|&(role, _)| role != "_");
                Roles::from_pairs(used).map(|roles| Self::InOrder(roles, items.count()))
            }
        };
        columns.ok_or_else(|| {
            "expected `from`, `to` and perhaps `label` and `index`, each once: in the file's order \
             with `_` for a column to skip, such as `from,_,label,to`, or with the header's names, \
             such as `from=child,to=parent`"
                .to_owned()
        })
    }
}

impl<Column> Roles<Column> {
    /// `None` if a role is unknown or repeated, or an end is missing.
    fn from_pairs<'a>(pairs: impl Iterator<Item = (&'a str, Column)>) -> Option<Self> {
        let [mut from, mut to, mut label, mut index] = [None, None, None, None];
        for (role, column) in pairs {
            let slot = match role.trim().to_ascii_lowercase().as_str() {
                "from" | "source" => &mut from,
                "to" | "target" => &mut to,
                "label" => &mut label,
                "index" => &mut index,
                _ => return None,
            };
            if slot.replace(column).is_some() {
                return None;
            }
        }
        Some(Self {
            from: from?,
            to: to?,
            label,
            index,
        })
    }
}

impl Roles {
    pub(super) fn used(&self) -> impl Iterator<Item = usize> + use<> {
        [self.from, self.to]
            .into_iter()
            .chain(self.label)
            .chain(self.index)
    }
}

/// A row that may name the columns.
pub(super) struct Header(Vec<String>);

impl Header {
    pub(super) fn new(fields: &[String]) -> Self {
        Self(fields.iter().map(|field| normalise(field)).collect())
    }

    /// The roles, if it has the names that the user gave, or else names that are usual.
    pub(super) fn roles(&self, names: Option<&Roles<String>>) -> Option<Roles> {
        if let Some(names) = names {
            let optional = |name: &Option<String>| match name {
                Some(name) => self.position(name).map(Some),
                None => Some(None),
            };
            return Some(Roles {
                from: self.position(&names.from)?,
                to: self.position(&names.to)?,
                label: optional(&names.label)?,
                index: optional(&names.index)?,
            });
        }
        let ends = |[from, to]: &[&str; 2]| self.position(from).zip(self.position(to));
        let (from, to) = ENDS.iter().find_map(ends)?;
        let label = LABELS.iter().find_map(|name| self.position(name));
        // Before the label, `index` is the row number that pandas writes.
        let is_after_label = |&index: &usize| label.is_some_and(|label| label < index);
        Some(Roles {
            from,
            to,
            label,
            index: self.position("index").filter(is_after_label),
        })
    }

    pub(super) fn negation(&self) -> Option<usize> {
        NEGATIONS.iter().find_map(|name| self.position(name))
    }

    /// Whether another column has the name of this one.
    pub(super) fn is_repeated(&self, column: usize) -> bool {
        self.0
            .iter()
            .filter(|&name| *name == self.0[column])
            .count()
            > 1
    }

    fn position(&self, name: &str) -> Option<usize> {
        self.0.iter().position(|known| known == name)
    }
}

/// `Source ID`, Neo4j's `:START_ID` and SPARQL's `?source` are compared in one spelling.
fn normalise(name: &str) -> String {
    let name = name.trim().trim_start_matches([':', '?']);
    name.to_lowercase().replace([' ', '-', '\u{a0}'], "_")
}
