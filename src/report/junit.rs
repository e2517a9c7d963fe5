//! The check report as JUnit XML: a suite for each capture, a case for each rule. It holds no
//! clock time, so it is the same on every run.

use std::io::{self, Write};

use quick_xml::Writer;
use quick_xml::events::{BytesDecl, BytesText, Event};

use super::{Policy, Style, finding_text};
use crate::analysis::Summary;
use crate::text::printable_lines;
use crate::{Error, Rule, Severity};

const NEVER_RAN: &str = "the capture neither proves nor breaks this rule";

#[derive(PartialEq)]
enum CaseStatus {
    Passed,
    Skipped,
    /// With the finding's message.
    Failed(Severity, String),
    Unusable,
}

struct Case {
    name: &'static str,
    status: CaseStatus,
    /// GitLab shows only this, and neither an element's message nor a suite's output.
    text: String,
}

struct Suite {
    name: String,
    /// Of tests with one class and name, GitLab keeps the first; and Jenkins splits a class at its last dot.
    class: String,
    cases: Vec<Case>,
}

pub(crate) struct Junit(Vec<Suite>);

impl Junit {
    pub(crate) fn new() -> Junit {
        Junit(Vec::new())
    }

    pub(crate) fn add(&mut self, name: &str, outcome: &Result<Summary, Error>, policy: &Policy) {
        let (status, text) = match outcome {
            Err(error) => (CaseStatus::Unusable, error.to_string()),
            Ok(summary) if summary.judgement.ledger.judged == 0 => (
                CaseStatus::Unusable,
                "there is no traffic to check".to_owned(),
            ),
            Ok(summary) => (CaseStatus::Passed, summary.notices.join("\n")),
        };
        let rules = outcome
            .iter()
            .flat_map(|summary| Rule::ALL.iter().map(|&rule| case(rule, summary, policy)));
        let stem = format!("lcdscope.{}", name.replace('.', "_"));
        let mut classes =
            std::iter::once(stem.clone()).chain((2..).map(|number| format!("{stem} ({number})")));
        self.0.push(Suite {
            name: name.to_owned(),
            class: classes
                .find(|class| self.0.iter().all(|suite| suite.class != *class))
                .unwrap_or_default(),
            cases: rules
                .chain([Case {
                    name: "capture",
                    status,
                    text,
                }])
                .collect(),
        });
    }

    pub(crate) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut xml = Writer::new_with_indent(out, b' ', 4);
        xml.write_event(Event::Decl(BytesDecl::new("1.0", Some("UTF-8"), None)))?;
        // Jenkins' schema allows the count of skipped cases on a suite, but not on the root.
        let [tests, failures, errors, _] = counts(self.0.iter().flat_map(|suite| &suite.cases));
        xml.create_element("testsuites")
            .with_attributes([
                ("name", "lcdscope"),
                ("tests", &tests),
                ("failures", &failures),
                ("errors", &errors),
            ])
            .write_inner_content(|xml| self.0.iter().try_for_each(|suite| suite.write(xml)))?;
        writeln!(xml.into_inner())
    }
}

/// Of all cases, and of those that failed, are unusable and were skipped.
fn counts<'a>(cases: impl Iterator<Item = &'a Case>) -> [String; 4] {
    let mut counts = [0; 4];
    for case in cases {
        counts[0] += 1;
        match case.status {
            CaseStatus::Passed => {}
            CaseStatus::Failed(..) => counts[1] += 1,
            CaseStatus::Unusable => counts[2] += 1,
            CaseStatus::Skipped => counts[3] += 1,
        }
    }
    counts.map(|count: usize| count.to_string())
}

impl Suite {
    fn write(&self, xml: &mut Writer<&mut dyn Write>) -> io::Result<()> {
        let [tests, failures, errors, skipped] = counts(self.cases.iter());
        xml.create_element("testsuite")
            .with_attributes([
                ("name", &*self.name),
                ("tests", &tests),
                ("skipped", &skipped),
                ("errors", &errors),
                ("failures", &failures),
            ])
            .write_inner_content(|xml| {
                self.cases
                    .iter()
                    .try_for_each(|case| case.write(xml, &self.class))
            })
            .map(drop)
    }
}

impl Case {
    fn write(&self, xml: &mut Writer<&mut dyn Write>, class: &str) -> io::Result<()> {
        let case = xml
            .create_element("testcase")
            .with_attributes([("name", self.name), ("classname", class)]);
        if self.status == CaseStatus::Passed && self.text.is_empty() {
            return case.write_empty().map(drop);
        }
        let text = printable_lines(&self.text);
        let content = |xml: &mut Writer<&mut dyn Write>| {
            let element = match &self.status {
                CaseStatus::Passed => xml.create_element("system-out"),
                CaseStatus::Skipped => xml
                    .create_element("skipped")
                    .with_attribute(("message", NEVER_RAN))
                    .write_empty()?
                    .create_element("system-out"),
                CaseStatus::Failed(severity, message) => {
                    xml.create_element("failure").with_attributes([
                        ("message", &*printable_lines(message)),
                        ("type", &severity.to_string()),
                    ])
                }
                CaseStatus::Unusable => xml
                    .create_element("error")
                    .with_attribute(("message", &*text)),
            };
            element.write_text_content(BytesText::new(&text)).map(drop)
        };
        case.write_inner_content(content).map(drop)
    }
}

fn case(rule: Rule, summary: &Summary, policy: &Policy) -> Case {
    let ran = summary.has_judged(rule)
        && (rule != Rule::Expect || policy.expects)
        && (rule != Rule::Unresolved || policy.resolved);
    let (status, text) = match summary
        .judgement
        .findings
        .iter()
        .find(|finding| finding.rule == rule)
    {
        None if ran => (CaseStatus::Passed, String::new()),
        None => (CaseStatus::Skipped, NEVER_RAN.to_owned()),
        Some(finding) => (
            match policy.fails(finding) {
                true => CaseStatus::Failed(finding.severity, finding.message.clone()),
                false => CaseStatus::Passed,
            },
            finding_text::in_full(finding, policy, Style::PLAIN)
                .trim()
                .to_owned(),
        ),
    };
    Case {
        name: rule.name(),
        status,
        text,
    }
}
