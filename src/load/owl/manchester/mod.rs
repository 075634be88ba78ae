//! Manchester syntax: frames such as `Class: A`, with sections such as `SubClassOf: B, C`.
//!
//! This file reads frames and sections, and [`expression`] and [`rule`] what is inside them. The
//! syntax writes data and objects alike, so all is read as objects, and [`kinds`] then corrects it.
//! As in Protégé, keywords may be in either letter case.

mod expression;
mod kinds;
mod rule;

use oxrdf::Term;

use self::expression::{Parser, is_keyword, keyword};
use self::kinds::Kinds;
use super::lexer::{Dialect, Lexer, Token};
use super::model::Construct::{self, *};
use super::model::Tree;
use super::ontology::Ontology;
use super::reader::Syntax;
use crate::load::error::{Result, excerpt};
use crate::load::input::Input;
use crate::load::report::Repair;

#[derive(Default)]
pub(super) struct Manchester {
    /// The kind and the subject of the frame that is being read. `None` in the ontology's header.
    frame: Option<(Construct, Tree)>,
    kinds: Kinds,
    /// Axioms with their lines, which use a property that a later frame may declare.
    postponed: Vec<(u64, Tree)>,
}

/// What the items of a section are, and which axioms they make with the frame's subject.
#[derive(Clone, Copy)]
enum Section {
    Annotations,
    /// One axiom for each item, with the subject first.
    Each(Construct),
    /// The same, with the subject last.
    EachReversed(Construct),
    /// One axiom of the subject and all items.
    All(Construct),
    Characteristics,
    Chain,
    Facts,
}

const FRAMES: [(&str, Construct); 6] = [
    ("Class:", Class),
    ("ObjectProperty:", ObjectProperty),
    ("DataProperty:", DataProperty),
    ("AnnotationProperty:", AnnotationProperty),
    ("Individual:", NamedIndividual),
    ("Datatype:", Datatype),
];

/// Axioms that belong to no frame. Those on properties map alike for objects and data.
const LISTS: [(&str, Construct); 6] = [
    ("EquivalentClasses:", EquivalentClasses),
    ("DisjointClasses:", DisjointClasses),
    ("EquivalentProperties:", EquivalentObjectProperties),
    ("DisjointProperties:", DisjointObjectProperties),
    ("SameIndividual:", SameIndividual),
    ("DifferentIndividuals:", DifferentIndividuals),
];

const CHARACTERISTICS: [(&str, Construct); 7] = [
    ("Functional", FunctionalObjectProperty),
    ("InverseFunctional", InverseFunctionalObjectProperty),
    ("Transitive", TransitiveObjectProperty),
    ("Reflexive", ReflexiveObjectProperty),
    ("Irreflexive", IrreflexiveObjectProperty),
    ("Symmetric", SymmetricObjectProperty),
    ("Asymmetric", AsymmetricObjectProperty),
];

/// The sections of a kind of frame, besides `Annotations:`.
fn sections(frame: Construct) -> &'static [(&'static str, Section)] {
    use Section::*;
    match frame {
        Class => &[
            ("SubClassOf:", Each(SubClassOf)),
            ("EquivalentTo:", Each(EquivalentClasses)),
            ("DisjointWith:", Each(DisjointClasses)),
            ("DisjointUnionOf:", All(DisjointUnion)),
            ("HasKey:", All(HasKey)),
            ("SuperClassOf:", EachReversed(SubClassOf)),
            ("Individuals:", Each(ClassAssertion)),
        ],
        ObjectProperty => &[
            ("Domain:", Each(ObjectPropertyDomain)),
            ("Range:", Each(ObjectPropertyRange)),
            ("Characteristics:", Characteristics),
            ("SubPropertyOf:", Each(SubObjectPropertyOf)),
            ("SuperPropertyOf:", EachReversed(SubObjectPropertyOf)),
            ("EquivalentTo:", Each(EquivalentObjectProperties)),
            ("DisjointWith:", Each(DisjointObjectProperties)),
            ("InverseOf:", Each(InverseObjectProperties)),
            ("Inverses:", Each(InverseObjectProperties)),
            ("SubPropertyChain:", Chain),
        ],
        DataProperty => &[
            ("Domain:", Each(DataPropertyDomain)),
            ("Range:", Each(DataPropertyRange)),
            ("Characteristics:", Characteristics),
            ("SubPropertyOf:", Each(SubDataPropertyOf)),
            ("EquivalentTo:", Each(EquivalentDataProperties)),
            ("DisjointWith:", Each(DisjointDataProperties)),
        ],
        AnnotationProperty => &[
            ("Domain:", Each(AnnotationPropertyDomain)),
            ("Range:", Each(AnnotationPropertyRange)),
            ("SubPropertyOf:", Each(SubAnnotationPropertyOf)),
        ],
        NamedIndividual => &[
            ("Types:", EachReversed(ClassAssertion)),
            ("Facts:", Facts),
            ("SameAs:", Each(SameIndividual)),
            ("DifferentFrom:", Each(DifferentIndividuals)),
        ],
        _ => &[("EquivalentTo:", Each(DatatypeDefinition))],
    }
}

impl Syntax for Manchester {
    fn read(&mut self, input: &mut Input<'_>, ontology: &mut Ontology) -> Result<bool> {
        let mut lexer = Lexer::new(input, ontology, Dialect::Manchester)?;
        if lexer.token == Token::End {
            let Some((line, mut axiom)) = self.postponed.pop() else {
                return Ok(false);
            };
            self.kinds.correct(&mut axiom);
            ontology.add(axiom).map_err(|fault| fault.on_line(line))?;
        } else if lexer.eat("Prefix:")? {
            lexer.prefix_declaration()?;
        } else if lexer.eat("Ontology:")? {
            self.frame = None;
            header(&mut lexer)?;
        } else {
            self.frame_or_section(&mut lexer)?;
        }
        Ok(true)
    }
}

fn header(lexer: &mut Lexer<'_, '_>) -> Result<()> {
    let mut optional_iri = || {
        let is_name =
            lexer.token == Token::Iri || (lexer.token == Token::Word && !is_keyword(lexer));
        is_name.then(|| lexer.iri()).transpose()
    };
    let (name, version) = (optional_iri()?, optional_iri()?);
    // Unless the file says otherwise, a simple name belongs to the ontology.
    if let Some(name) = name.as_ref().map(|it| it.as_str())
        && lexer.ontology.namespace("").is_none()
    {
        let separator = if name.ends_with(['#', '/']) { "" } else { "#" };
        (lexer.ontology).declare_prefix("", &[name, separator].concat())?;
    }
    lexer.ontology.start(name, version);
    Ok(())
}

impl Manchester {
    fn frame_or_section(&mut self, lexer: &mut Lexer<'_, '_>) -> Result<()> {
        let line = lexer.ontology.line;
        if lexer.eat("Import:")? {
            let import = Import.of([lexer.iri()?.into()]);
            return lexer.ontology.add(import);
        }
        if let Some(kind) = keyword(lexer, &FRAMES)? {
            return self.start_frame(kind, lexer);
        }
        let kinds = &self.kinds;
        let axioms = if let Some(construct) = keyword(lexer, &LISTS)? {
            let mut parser = Parser { lexer, kinds };
            vec![construct.annotated(parser.annotations()?, parser.descriptions()?)]
        } else if lexer.eat("Rule:")? {
            vec![Parser { lexer, kinds }.rule()?]
        } else {
            let others = self.frame.as_ref().map_or(&[][..], |it| sections(it.0));
            let section = match lexer.eat("Annotations:")? {
                true => Some(Section::Annotations),
                false => keyword(lexer, others)?,
            };
            let section = section
                .ok_or_else(|| lexer.expected("a frame, or a section that this frame has"))?;
            let subject = self.frame.as_ref().map(|(_, subject)| subject);
            Parser { lexer, kinds }.section(section, subject)?
        };
        (axioms.into_iter()).try_for_each(|axiom| self.add(line, axiom, lexer.ontology))
    }

    fn start_frame(&mut self, kind: Construct, lexer: &mut Lexer<'_, '_>) -> Result<()> {
        let (line, kinds) = (lexer.ontology.line, &self.kinds);
        let mut parser = Parser { lexer, kinds };
        let annotations = parser.annotations()?;
        // Protégé writes an axiom on an expression as a frame of that expression.
        let mut subject = parser.description(kind == Datatype)?;
        // A widely copied template for ID ranges writes `Datatype: idrange: 1`.
        if let Tree::Leaf(Term::NamedNode(name)) = &mut subject
            && name.as_str().ends_with(['/', '#'])
            && lexer.text().parse::<u64>().is_ok()
        {
            let joined = [name.as_str(), lexer.text()].concat();
            let message = || format!("a space after a prefix, read as <{}>", excerpt(&joined));
            lexer.ontology.warn(Repair::MalformedClause, message)?;
            *name = lexer.ontology.iri(joined)?;
            lexer.advance()?;
        }
        if let Tree::Leaf(Term::NamedNode(name)) = &subject {
            self.kinds.declare(kind, name);
            let declaration = Declaration.annotated(annotations, [kind.of([subject.clone()])]);
            self.add(line, declaration, lexer.ontology)?;
        } else if !annotations.is_empty() {
            return Err(lexer.expected("a name after the annotations of a declaration"));
        }
        self.frame = Some((kind, subject));
        Ok(())
    }

    fn add(&mut self, line: u64, mut axiom: Tree, ontology: &mut Ontology) -> Result<()> {
        if self.kinds.correct(&mut axiom) {
            return ontology.add(axiom).map_err(|fault| fault.on_line(line));
        }
        self.postponed.push((line, axiom));
        Ok(())
    }
}

impl Parser<'_, '_, '_> {
    /// The axioms of a section. With no subject, it has the annotations of the ontology.
    fn section(&mut self, section: Section, subject: Option<&Tree>) -> Result<Vec<Tree>> {
        let Some(subject) = subject else {
            return self.items(Self::annotation);
        };
        self.items(|this| {
            let annotations = this.annotations()?;
            let subject = this.lexer.ontology.copy(subject)?;
            Ok(match section {
                Section::Annotations => {
                    let (property, value) = (this.lexer.iri()?.into(), this.value()?);
                    AnnotationAssertion.annotated(annotations, [property, subject, value])
                }
                Section::Each(construct) => {
                    let is_data = matches!(
                        construct,
                        DataPropertyRange | DatatypeDefinition | AnnotationPropertyRange
                    );
                    construct.annotated(annotations, [subject, this.description(is_data)?])
                }
                Section::EachReversed(construct) => {
                    construct.annotated(annotations, [this.description(false)?, subject])
                }
                Section::All(construct) => {
                    let mut items = vec![subject];
                    // The specification puts no commas between the properties of a key.
                    while !is_keyword(this.lexer) {
                        items.extend(this.descriptions()?);
                    }
                    construct.annotated(annotations, items)
                }
                Section::Characteristics => keyword(this.lexer, &CHARACTERISTICS)?
                    .ok_or_else(|| this.lexer.expected("a characteristic, such as Functional"))?
                    .annotated(annotations, [subject]),
                Section::Chain => {
                    let mut chain = vec![this.property()?];
                    while this.lexer.eat("o")? {
                        chain.push(this.property()?);
                    }
                    SubObjectPropertyOf
                        .annotated(annotations, [ObjectPropertyChain.of(chain), subject])
                }
                Section::Facts => {
                    let is_negative = this.eat_operator("not")?;
                    let (property, value) = (this.property()?, this.value()?);
                    let construct = match (is_negative, kinds::is_literal(&value)) {
                        (false, false) => ObjectPropertyAssertion,
                        (false, true) => DataPropertyAssertion,
                        (true, false) => NegativeObjectPropertyAssertion,
                        (true, true) => NegativeDataPropertyAssertion,
                    };
                    construct.annotated(annotations, [property, subject, value])
                }
            })
        })
    }

    /// Items with commas between them. Editors leave sections empty, and commas at their ends.
    fn items(&mut self, mut item: impl FnMut(&mut Self) -> Result<Tree>) -> Result<Vec<Tree>> {
        let mut items = Vec::new();
        while !is_keyword(self.lexer)
            || self.lexer.is("Annotations:")
            || self.lexer.token == Token::End
        {
            items.push(item(self)?);
            if !self.lexer.eat(",")? {
                break;
            }
        }
        Ok(items)
    }
}
