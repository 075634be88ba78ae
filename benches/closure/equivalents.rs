//! Rewrites a grammar at random into another that relates the same pairs.
//!
//! It shares no code with oxcfpq, so the tests use it too. It reads the part of the syntax that the
//! benchmark's grammars use: edges, rules, `epsilon`, `^`, `|`, groups, `?`, `*` and `+`. A `$name`
//! must not stand under a repetition.

use std::fmt::{self, Display};
use std::iter::Peekable;

use fastrand::Rng;

/// Ways to write `X+` as a rule `T`, some with the help of a rule `U`.
const REPETITIONS: [&str; 10] = [
    "T -> X T | X",
    "T -> T X | X",
    "T -> T T | X",
    "T -> X T*",
    "T -> T? X T?",
    "T -> X | X X | T T T",
    "T -> X | X T | X T X",
    "T -> X | T U U -> T | X U",
    "T -> X | U T U -> T | U X",
    "T -> U U | X U -> T",
];

#[derive(Clone)]
enum Path {
    /// An edge, a rule or `epsilon`.
    Word(String),
    Inverse(Box<Path>),
    Repeat(Box<Path>, char),
    Sequence(Vec<Path>),
    Choice(Vec<Path>),
}

/// The first head is the start.
type Rules = Vec<(String, Path)>;

/// `text` after `steps` changes, which `seed` chooses.
pub fn equivalent(text: &str, seed: u64, steps: usize) -> String {
    let lines = text.lines().filter(|line| !line.starts_with('#'));
    let (prefixes, rules): (Vec<_>, Vec<_>) = lines.partition(|line| line.starts_with("PREFIX"));
    let mut rewriter = Rewriter {
        rules: parse(&rules.join(" ")),
        random: Rng::with_seed(seed),
        names: 0,
    };
    let changes = [
        Rewriter::unfold,
        Rewriter::add_unit_rule,
        Rewriter::mirror,
        Rewriter::duplicate,
        Rewriter::write_out_repetition,
        Rewriter::double,
    ];
    let mut left = steps;
    while left > 0 {
        let change = changes[rewriter.random.usize(..changes.len())];
        left -= usize::from(change(&mut rewriter).is_some());
    }
    let rules = rewriter.rules.iter().map(|(head, body)| match body {
        // Each alternative at the top is the scope of its own `$name`s.
        Path::Choice(items) => format!("\n{head} -> {}", joined(items, " | ")),
        _ => format!("\n{head} -> {body}"),
    });
    prefixes.join("\n") + &rules.collect::<String>() + "\n"
}

/// Each change returns `None` if it finds no place to apply.
struct Rewriter {
    rules: Rules,
    random: Rng,
    names: usize,
}

impl Rewriter {
    fn new_name(&mut self) -> String {
        self.names += 1;
        format!("N{}", self.names)
    }

    fn any_rule(&mut self) -> (String, Path) {
        self.rules[self.random.usize(..self.rules.len())].clone()
    }

    /// Puts `new` in place of one path that is `wanted`, and returns that. `wanted` also learns
    /// whether the path stands under a repetition.
    fn replace(&mut self, wanted: impl Fn(&Path, bool) -> bool, new: Path) -> Option<Path> {
        let mut count = 0;
        for (_, body) in &mut self.rules {
            body.walk(false, &mut |path, repeated| {
                count += usize::from(wanted(path, repeated))
            });
        }
        let mut chosen = self.random.choice(0..count);
        let (mut new, mut old) = (Some(new), None);
        for (_, body) in &mut self.rules {
            body.walk(false, &mut |path, repeated| {
                if wanted(path, repeated) {
                    if chosen == Some(0) {
                        old = new.take().map(|new| std::mem::replace(path, new));
                    }
                    chosen = chosen.and_then(|chosen| chosen.checked_sub(1));
                }
            });
        }
        old
    }

    /// Puts a rule's body in place of its name. Under a repetition, a `$name` would change meaning.
    fn unfold(&mut self) -> Option<()> {
        let (head, mut body) = self.any_rule();
        let (is_matched, suffix) = (body.is_matched(), self.new_name());
        body.walk(false, &mut |path, _| match path {
            Path::Word(word) if word.contains('$') => word.push_str(&suffix),
            _ => {}
        });
        let wanted = |path: &Path, repeated| path.is(&head) && !(repeated && is_matched);
        self.replace(wanted, body).map(drop)
    }

    /// Gives a part of a body a rule of its own.
    fn add_unit_rule(&mut self) -> Option<()> {
        let name = self.new_name();
        let part = self.replace(|path, _| !path.is_matched(), Path::Word(name.clone()))?;
        self.rules.push((name, part));
        Some(())
    }

    /// `A -> X Y` becomes `A -> ^B` with `B -> ^Y ^X`.
    fn mirror(&mut self) -> Option<()> {
        let (rule, name) = (self.random.usize(..self.rules.len()), self.new_name());
        let inverse = Path::Inverse(Box::new(Path::Word(name.clone())));
        let body = std::mem::replace(&mut self.rules[rule].1, inverse);
        self.rules.push((name, body.mirrored()));
        Some(())
    }

    /// Makes a copy of a rule and uses it in one place, so that a recursion becomes mutual.
    fn duplicate(&mut self) -> Option<()> {
        let ((head, body), name) = (self.any_rule(), self.new_name());
        self.replace(|path, _| path.is(&head), Path::Word(name.clone()))?;
        self.rules.push((name, body));
        Some(())
    }

    /// Writes `X+` or `X*` as recursive rules.
    fn write_out_repetition(&mut self) -> Option<()> {
        let [whole, t, u, x] = [(); 4].map(|()| self.new_name());
        let wanted = |path: &Path, _| matches!(path, Path::Repeat(_, '*' | '+'));
        let Path::Repeat(step, operator) = self.replace(wanted, Path::Word(whole.clone()))? else {
            return None;
        };
        let rules = REPETITIONS[self.random.usize(..REPETITIONS.len())];
        let rules = rules.replace('T', &t).replace('U', &u).replace('X', &x);
        let optional = if operator == '*' { "?" } else { "" };
        (self.rules).extend(parse(&format!("{whole} -> {t}{optional} {rules}")));
        self.rules.push((x, *step));
        Some(())
    }

    /// `X*` becomes `X* X*`, and `X+` becomes `X+ X*`.
    fn double(&mut self) -> Option<()> {
        let name = self.new_name();
        let wanted = |path: &Path, _| matches!(path, Path::Repeat(_, '*' | '+'));
        let Path::Repeat(step, operator) = self.replace(wanted, Path::Word(name.clone()))? else {
            return None;
        };
        let halves = [operator, '*'].map(|operator| Path::Repeat(step.clone(), operator));
        self.rules.push((name, Path::Sequence(halves.into())));
        Some(())
    }
}

impl Path {
    fn is(&self, name: &str) -> bool {
        matches!(self, Self::Word(word) if word == name)
    }

    fn is_matched(&self) -> bool {
        self.to_string().contains('$')
    }

    /// Visits the parts before the whole, each with whether it is `repeated`.
    fn walk(&mut self, repeated: bool, visit: &mut impl FnMut(&mut Self, bool)) {
        match self {
            Self::Word(_) => {}
            Self::Inverse(path) => path.walk(repeated, visit),
            Self::Repeat(path, operator) => path.walk(repeated || *operator != '?', visit),
            Self::Sequence(items) | Self::Choice(items) => {
                items.iter_mut().for_each(|item| item.walk(repeated, visit));
            }
        }
        visit(self, repeated);
    }

    fn mirrored(self) -> Self {
        match self {
            Self::Word(_) => Self::Inverse(Box::new(self)),
            Self::Inverse(path) => *path,
            Self::Repeat(path, operator) => Self::Repeat(Box::new(path.mirrored()), operator),
            Self::Sequence(items) => {
                Self::Sequence(items.into_iter().rev().map(Self::mirrored).collect())
            }
            Self::Choice(items) => Self::Choice(items.into_iter().map(Self::mirrored).collect()),
        }
    }
}

impl Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Word(word) => write!(f, "{word}"),
            Self::Inverse(path) => write!(f, "^({path})"),
            Self::Repeat(path, operator) => write!(f, "({path}){operator}"),
            Self::Sequence(items) => write!(f, "{}", joined(items, " ")),
            Self::Choice(items) => write!(f, "({})", joined(items, " | ")),
        }
    }
}

fn joined(items: &[Path], separator: &str) -> String {
    Vec::from_iter(items.iter().map(Path::to_string)).join(separator)
}

fn parse(text: &str) -> Rules {
    let spaced = "()|^?*+".chars().fold(text.to_owned(), |text, operator| {
        text.replace(operator, &format!(" {operator} "))
    });
    let tokens: Vec<_> = spaced.split_whitespace().collect();
    let mut heads: Vec<_> = (1..tokens.len())
        .filter(|&at| tokens[at] == "->")
        .map(|at| at - 1)
        .collect();
    heads.push(tokens.len());
    let rule = |span: &[usize]| {
        let mut body = tokens[span[0] + 2..span[1]].iter().copied().peekable();
        (tokens[span[0]].to_owned(), choice(&mut body))
    };
    heads.windows(2).map(rule).collect()
}

/// Reads up to the end, or up to and with a closing parenthesis.
fn choice<'a>(tokens: &mut Peekable<impl Iterator<Item = &'a str>>) -> Path {
    let (mut alternatives, mut items, mut is_inverse) = (Vec::new(), Vec::new(), false);
    loop {
        let mut item = match tokens.next() {
            Some("^") => {
                is_inverse = true;
                continue;
            }
            Some("(") => choice(tokens),
            Some(word) if word != "|" && word != ")" => Path::Word(word.to_owned()),
            end => {
                alternatives.push(Path::Sequence(std::mem::take(&mut items)));
                if end != Some("|") {
                    return Path::Choice(alternatives);
                }
                continue;
            }
        };
        if let Some(operator) = tokens.next_if(|token| ["?", "*", "+"].contains(token)) {
            item = Path::Repeat(Box::new(item), operator.chars().next().unwrap_or('?'));
        }
        if std::mem::take(&mut is_inverse) {
            item = Path::Inverse(Box::new(item));
        }
        items.push(item);
    }
}
