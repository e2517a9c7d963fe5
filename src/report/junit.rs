//! The check report as JUnit XML: a suite for each capture, a case for each rule. It holds no
//! clock time, so it is the same on every run.

use std::io::{self, Write};

use quick_junit::{NonSuccessKind, Report, TestCase, TestCaseStatus, TestSuite};

use super::{Policy, Style, check_text};
use crate::analysis::Summary;
use crate::{Error, Rule};

pub(crate) struct Junit(Report);

impl Junit {
    pub(crate) fn new() -> Junit {
        Junit(Report::new("lcdscope"))
    }

    pub(crate) fn add(&mut self, name: &str, outcome: &Result<Summary, Error>, policy: &Policy) {
        let mut suite = TestSuite::new(name);
        let mut add = |mut case: TestCase| {
            case.set_classname(name);
            suite.add_test_case(case);
        };
        let unusable = |cause: String| {
            let mut status = TestCaseStatus::non_success(NonSuccessKind::Error);
            // GitLab shows an element's content, and not its message.
            status.set_message(cause.as_str()).set_description(cause);
            TestCase::new("capture", status)
        };
        match outcome {
            Err(error) => add(unusable(error.to_string())),
            Ok(summary) => {
                Rule::ALL
                    .iter()
                    .for_each(|&rule| add(case(rule, summary, policy)));
                if summary.judgement.ledger.judged == 0 {
                    add(unusable("there is no strobe to judge".to_owned()));
                }
                suite.set_system_out(summary.notices.join("\n"));
            }
        }
        self.0.add_test_suite(suite);
    }

    pub(crate) fn write(&self, out: &mut impl Write) -> io::Result<()> {
        let mut xml = self.0.to_string().map_err(io::Error::other)?;
        // Jenkins' schema allows this count on a suite, but not on the root.
        let root_end = xml.find("<testsuite ").unwrap_or(xml.len());
        if let Some(start) = xml[..root_end].find(" skipped=\"") {
            let length = xml[start..]
                .match_indices('"')
                .nth(1)
                .map_or(0, |(at, _)| at + 1);
            xml.replace_range(start..start + length, "");
        }
        out.write_all(xml.as_bytes())
    }
}

fn case(rule: Rule, summary: &Summary, policy: &Policy) -> TestCase {
    let Some(finding) = summary
        .judgement
        .findings
        .iter()
        .find(|finding| finding.rule == rule)
    else {
        let ran = summary.has_judged(rule)
            && (rule != Rule::Expect || policy.expects)
            && (rule != Rule::Unresolved || policy.resolved);
        let mut skipped = TestCaseStatus::skipped();
        skipped.set_message("the capture neither proves nor breaks this rule");
        return TestCase::new(
            rule.name(),
            if ran {
                TestCaseStatus::success()
            } else {
                skipped
            },
        );
    };
    let text = check_text::finding(finding, policy, Style::PLAIN)
        .trim()
        .to_owned();
    if !policy.fails(finding) {
        let mut case = TestCase::new(rule.name(), TestCaseStatus::success());
        case.set_system_out(text);
        return case;
    }
    let mut status = TestCaseStatus::non_success(NonSuccessKind::Failure);
    status
        .set_type(finding.severity.to_string())
        .set_message(finding.message.as_str())
        .set_description(text);
    TestCase::new(rule.name(), status)
}
