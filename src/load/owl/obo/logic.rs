//! The axioms of terms, typedefs and instances.

use oxrdf::Literal;

use super::clause::{Translator, is_true, literal};
use super::stanza::{Kind, Stanza};
use super::value::{Qualifier, Text, Value, split};
use crate::load::error::{Fault, Result};
use crate::load::owl::model::Construct::{self, *};
use crate::load::owl::model::Tree;
use crate::load::owl::vocabulary::iri;

/// What a stanza describes.
struct Subject {
    kind: Construct,
    iri: Tree,
}

/// The operands of `intersection_of` or `union_of`, whose clauses together make one axiom.
#[derive(Default)]
struct Operands {
    classes: Vec<Tree>,
    annotations: Vec<Tree>,
}

/// Whether a clause may name a relation: in its value, or as the name of a qualifier.
fn needs_typedefs(tag: &str, mut value: Value<'_>, clause: &str) -> bool {
    match tag {
        "relationship" | "intersection_of" | "union_of" => true,
        "property_value" if value.optional_word().is_none_or(|it| !it.contains(':')) => true,
        _ => clause.contains('{'),
    }
}

/// A stanza's `id` clause: its line, its text and the identifier.
fn id_of(stanza: &Stanza) -> Result<(u64, &str, Text<'_>)> {
    for (line, clause) in stanza.clauses() {
        if let ("id", mut value) = split(clause).map_err(|fault| fault.on_line(line))?
            && let Some(id) = Some(value.unquoted()).filter(|id| !id.is_empty())
        {
            return Ok((line, clause, id));
        }
    }
    Err(Fault::invalid("the stanza has no id").on_line(stanza.line))
}

impl Translator<'_> {
    /// Maps a stanza, but for the clauses that it returns, which wait for the typedefs.
    pub(super) fn start_stanza(&mut self, stanza: &Stanza) -> Result<Option<Stanza>> {
        let (id_line, id_clause, id) = id_of(stanza)?;
        self.ontology.line = id_line;
        let subject = match stanza.kind {
            Kind::Typedef => self.note_relation(&id, stanza).map(|()| None)?,
            kind => Some(self.subject(kind, &id)?),
        };
        let mut postponed = None;
        let mut postpone = |line, clause: &str| {
            let start = || {
                let mut rest = Stanza::default();
                rest.restart(stanza.kind, stanza.line);
                rest.push(id_line, id_clause);
                rest
            };
            postponed.get_or_insert_with(start).push(line, clause);
        };
        for (line, clause) in stanza.clauses() {
            self.ontology.line = line;
            let (tag, value) = split(clause)?;
            if tag == "id" && line != id_line {
                return Err(Fault::invalid(
                    "the stanza has a second id; is a heading such as [Term] missing?",
                ));
            }
            match &subject {
                Some(subject) if !needs_typedefs(tag, value, clause) => {
                    self.clause(subject, tag, value)?
                }
                _ => postpone(line, clause),
            }
        }
        if let Some(subject) = &subject {
            self.add_default_namespace(subject, stanza)?;
        }
        Ok(postponed)
    }

    /// Maps the clauses that have waited. The first only repeats the `id`.
    pub(super) fn finish_stanza(&mut self, stanza: &Stanza) -> Result<()> {
        let (id_line, _, id) = id_of(stanza)?;
        self.ontology.line = id_line;
        let subject = self.subject(stanza.kind, &id)?;
        if stanza.kind == Kind::Typedef {
            self.add_default_namespace(&subject, stanza)?;
            if self.identifiers.expand(&id) != id {
                self.assert(&subject.iri, "shorthand", literal(id))?;
            }
        }
        let (mut intersection, mut union) = (Operands::default(), Operands::default());
        for (line, clause) in stanza.clauses().skip(1) {
            self.ontology.line = line;
            match (split(clause)?, subject.kind) {
                (("intersection_of", value), Class) => self.operand(value, &mut intersection)?,
                (("union_of", value), Class) => self.operand(value, &mut union)?,
                ((tag, value), _) => self.clause(&subject, tag, value)?,
            }
        }
        for (construct, operands) in [(ObjectIntersectionOf, intersection), (ObjectUnionOf, union)]
        {
            if !operands.classes.is_empty() {
                let sides = [subject.iri.clone(), construct.of(operands.classes)];
                (self.ontology).add(EquivalentClasses.annotated(operands.annotations, sides))?;
            }
        }
        Ok(())
    }

    fn add_default_namespace(&mut self, subject: &Subject, stanza: &Stanza) -> Result<()> {
        let has_own = || {
            stanza
                .clauses()
                .any(|(_, it)| matches!(split(it), Ok(("namespace", _))))
        };
        match &self.identifiers.default_namespace {
            Some(name) if !has_own() => self.assert(&subject.iri, "namespace", literal(name)),
            _ => Ok(()),
        }
    }

    fn note_relation(&mut self, id: &str, typedef: &Stanza) -> Result<()> {
        let relation = self.identifiers.relations.entry(id.to_owned()).or_default();
        for (line, clause) in typedef.clauses() {
            self.ontology.line = line;
            match split(clause)? {
                ("is_metadata_tag" | "is_metadata", value) => relation.is_metadata = is_true(value),
                ("is_class_level", value) => relation.is_class_level = is_true(value),
                // The first xref counts, unless another is of the Relation Ontology or BFO.
                ("xref", mut value) if !id.contains(':') => {
                    let xref = value.xref(false)?.id;
                    let is_preferred = xref.starts_with("RO") || xref.starts_with("BFO");
                    if xref != id
                        && !xref.is_empty()
                        && (is_preferred || relation.expansion.is_none())
                    {
                        relation.expansion = Some(xref.into_owned());
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    fn subject(&mut self, stanza: Kind, id: &str) -> Result<Subject> {
        let kind = match stanza {
            Kind::Typedef if self.identifiers.is_metadata(id) => AnnotationProperty,
            Kind::Typedef => ObjectProperty,
            Kind::Instance => NamedIndividual,
            _ => Class,
        };
        let iri = self.entity(kind, id)?;
        Ok(Subject { kind, iri })
    }

    fn clause(&mut self, subject: &Subject, tag: &str, mut value: Value<'_>) -> Result<()> {
        let this = subject.iri.clone();
        let is_logical = |mut value: Value<'_>| {
            value
                .optional_word()
                .is_none_or(|it| !self.identifiers.is_metadata(&it))
        };
        let (construct, arguments) = match (subject.kind, tag) {
            (Class, "relationship") if is_logical(value) => {
                return self.class_axiom(SubClassOf, true, this, value);
            }
            (Class, "is_a") => return self.class_axiom(SubClassOf, false, this, value),
            (Class, "equivalent_to") => {
                return self.class_axiom(EquivalentClasses, false, this, value);
            }
            (Class, "disjoint_from") => {
                return self.class_axiom(DisjointClasses, false, this, value);
            }
            (NamedIndividual, "instance_of") => (
                ClassAssertion,
                vec![self.entity(Class, &value.word()?)?, this],
            ),
            (NamedIndividual, "relationship") if is_logical(value) => {
                let property = self.entity(ObjectProperty, &value.word()?)?;
                let object = self.entity(NamedIndividual, &value.word()?)?;
                (ObjectPropertyAssertion, vec![property, this, object])
            }
            (ObjectProperty, "transitive_over") => {
                let chain = [this.clone(), self.entity(ObjectProperty, &value.word()?)?];
                (
                    SubObjectPropertyOf,
                    vec![ObjectPropertyChain.of(chain), this],
                )
            }
            (ObjectProperty, "holds_over_chain" | "equivalent_to_chain") => {
                let mut chain = vec![self.entity(ObjectProperty, &value.word()?)?];
                while let Some(next) = value.optional_word() {
                    chain.push(self.entity(ObjectProperty, &next)?);
                }
                let mut arguments = vec![ObjectPropertyChain.of(chain), this];
                if tag == "equivalent_to_chain" {
                    let mark = iri!(obo "IAO_isReversiblePropertyChain").into_owned();
                    let mark = [self.declared(AnnotationProperty, mark)?, literal("true")];
                    arguments.insert(0, Annotation.of(mark));
                }
                (SubObjectPropertyOf, arguments)
            }
            _ => match (property_axiom(subject.kind, tag), characteristic(tag)) {
                (Some((construct, kind)), _) => {
                    (construct, vec![this, self.entity(kind, &value.word()?)?])
                }
                (_, Some(construct)) if subject.kind == ObjectProperty && is_true(value) => {
                    value.word()?;
                    (construct, vec![this])
                }
                _ => return self.annotation(subject, this, tag, value),
            },
        };
        let annotations = self.annotations(value.end()?)?;
        self.ontology
            .add(construct.annotated(annotations, arguments))
    }

    fn annotation(
        &mut self,
        subject: &Subject,
        this: Tree,
        tag: &str,
        mut value: Value<'_>,
    ) -> Result<()> {
        let it = self.statement(tag, value)?;
        let arguments = [it.property, this, it.value];
        (self.ontology).add(AnnotationAssertion.annotated(it.annotations, arguments))?;
        if tag != "alt_id" {
            return Ok(());
        }
        // An alternative identifier is that of an obsolete term, which was merged into this one.
        let merged = self.entity(subject.kind, &value.unquoted())?;
        self.assert(&merged, "is_obsolete", Literal::from(true).into())?;
        self.assert(&merged, "replaced_by", subject.iri.clone())?;
        self.assert(&merged, "IAO:0000231", iri!(obo "IAO_0000227").into())
    }

    /// An axiom between `class` and another class, or a restriction if the clause `has_relation`.
    fn class_axiom(
        &mut self,
        construct: Construct,
        has_relation: bool,
        mut class: Tree,
        mut value: Value<'_>,
    ) -> Result<()> {
        let relation = has_relation.then(|| value.word()).transpose()?;
        let target = value.word()?;
        let mut qualifiers = value.end()?;
        let other = self.class(relation.as_deref(), &target, &mut qualifiers)?;
        // The axiom may hold only for those members that have a certain relation.
        if ["gci_relation", "gci_filler"]
            .iter()
            .all(|name| qualifiers.iter().any(|it| it.0 == *name))
            && let Some(relation) = take(&mut qualifiers, "gci_relation")
            && let Some(filler) = take(&mut qualifiers, "gci_filler")
        {
            let condition = self.class(Some(&relation), &filler, &mut Vec::new())?;
            class = ObjectIntersectionOf.of([class, condition]);
        }
        let annotations = self.annotations(qualifiers)?;
        self.ontology
            .add(construct.annotated(annotations, [class, other]))
    }

    fn operand(&mut self, mut value: Value<'_>, operands: &mut Operands) -> Result<()> {
        let (first, second) = (value.word()?, value.optional_word());
        let mut qualifiers = value.end()?;
        operands.classes.push(match second {
            Some(target) => self.class(Some(&first), &target, &mut qualifiers)?,
            None => self.entity(Class, &first)?,
        });
        operands.annotations.extend(self.annotations(qualifiers)?);
        Ok(())
    }

    /// The class `target`, or a restriction of `relation` to it. Takes the qualifiers that shape that.
    fn class(
        &mut self,
        relation: Option<&str>,
        target: &str,
        qualifiers: &mut Vec<Qualifier<'_>>,
    ) -> Result<Tree> {
        let filler = self.entity(Class, target)?;
        let Some(relation) = relation else {
            return Ok(filler);
        };
        let property = self.entity(ObjectProperty, relation)?;
        let [exact, min, max, some, only] = [
            "cardinality",
            "minCardinality",
            "maxCardinality",
            "all_some",
            "all_only",
        ]
        .map(|name| take(qualifiers, name));
        let [some, only] = [some, only].map(|it| it.is_some_and(|it| it == "true"));
        let plain = |construct: Construct| construct.of([property.clone(), filler.clone()]);
        let counted = |construct: Construct, count: &str| {
            construct.of([literal(count), property.clone(), filler.clone()])
        };
        let is_class_level =
            (self.identifiers.relations.get(relation)).is_some_and(|it| it.is_class_level);
        Ok(match (exact.as_deref(), min.as_deref(), max.as_deref()) {
            (Some("0"), ..) | (None, _, Some("0")) => {
                ObjectAllValuesFrom.of([property, ObjectComplementOf.of([filler])])
            }
            (Some(count), ..) => counted(ObjectExactCardinality, count),
            (_, Some(min), Some(max)) => ObjectIntersectionOf.of([
                counted(ObjectMinCardinality, min),
                counted(ObjectMaxCardinality, max),
            ]),
            (_, Some(min), _) => counted(ObjectMinCardinality, min),
            (_, _, Some(max)) => counted(ObjectMaxCardinality, max),
            _ if some && only => {
                ObjectIntersectionOf.of([plain(ObjectSomeValuesFrom), plain(ObjectAllValuesFrom)])
            }
            _ if only => ObjectAllValuesFrom.of([property, filler]),
            _ if is_class_level => ObjectHasValue.of([property, filler]),
            _ => ObjectSomeValuesFrom.of([property, filler]),
        })
    }
}

fn take<'a>(qualifiers: &mut Vec<Qualifier<'a>>, name: &str) -> Option<Text<'a>> {
    let index = qualifiers.iter().position(|it| it.0 == name)?;
    Some(qualifiers.remove(index).1)
}

/// The axiom between a property and the one entity that a clause names, and that entity's kind.
fn property_axiom(subject: Construct, tag: &str) -> Option<(Construct, Construct)> {
    Some(match (subject, tag) {
        (ObjectProperty, "is_a") => (SubObjectPropertyOf, subject),
        (ObjectProperty, "equivalent_to") => (EquivalentObjectProperties, subject),
        (ObjectProperty, "disjoint_from") => (DisjointObjectProperties, subject),
        (ObjectProperty, "inverse_of" | "inverse_of_on_instance_level") => {
            (InverseObjectProperties, subject)
        }
        (ObjectProperty, "domain") => (ObjectPropertyDomain, Class),
        (ObjectProperty, "range") => (ObjectPropertyRange, Class),
        (AnnotationProperty, "is_a") => (SubAnnotationPropertyOf, subject),
        (AnnotationProperty, "domain") => (AnnotationPropertyDomain, Class),
        (AnnotationProperty, "range") => (AnnotationPropertyRange, Class),
        _ => return None,
    })
}

fn characteristic(tag: &str) -> Option<Construct> {
    Some(match tag {
        "is_transitive" | "instance_level_is_transitive" => TransitiveObjectProperty,
        "is_reflexive" => ReflexiveObjectProperty,
        "is_symmetric" => SymmetricObjectProperty,
        "is_asymmetric" => AsymmetricObjectProperty,
        "is_functional" => FunctionalObjectProperty,
        "is_inverse_functional" => InverseFunctionalObjectProperty,
        _ => return None,
    })
}
