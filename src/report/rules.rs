//! The rules, for `explain` and for the rule reference.

use super::Style;
use crate::Rule;

pub(crate) fn overview(style: Style) -> String {
    let row = |&rule: &Rule| {
        let first_sentence = rule
            .explanation()
            .meaning
            .split(". ")
            .next()
            .unwrap_or_default()
            .trim_end_matches('.');
        format!(
            "{rule:<21}  {}  {first_sentence}\n",
            style.severe(rule.severity(), format_args!("{:<7}", rule.severity()))
        )
    };
    Rule::ALL.iter().map(row).collect::<String>()
        + "\n`lcdscope explain RULE` says what one looks like on the display, and how to fix it.\n"
}

pub(crate) fn explain(rule: Rule, style: Style) -> String {
    let explanation = rule.explanation();
    let paragraphs = [
        explanation.meaning.to_owned(),
        format!("On the display: {}", explanation.glass),
        format!("Fix: {}", explanation.fix),
    ];
    format!(
        "{} ({})\n\n{}",
        style.bold(rule),
        style.severe(rule.severity(), rule.severity()),
        paragraphs.map(|text| style.wrap(0, &text)).join("\n")
    )
}

pub(crate) fn markdown(rules: &[Rule]) -> String {
    let style = Style {
        width: Some(100),
        ..Style::PLAIN
    };
    let introduction = "An **error** is proven by the capture and fails `check`. A **warning** may fail on some modules or is probably a mistake, and fails `check --strict`. \
        A **note** informs. Where the capture leaves doubt, a finding gets less than its rule's severity. This page is the output of `lcdscope explain --format markdown`.";
    let section = |&rule: &Rule| {
        let explanation = rule.explanation();
        let item = |label: &str, text: &str| {
            format!("-{}", &style.wrap(2, &format!("**{label}:** {text}"))[1..])
        };
        format!(
            "\n## `{rule}` ({})\n\n{}\n{}{}",
            rule.severity(),
            style.wrap(0, explanation.meaning),
            item("On the display", explanation.glass),
            item("Fix", explanation.fix)
        )
    };
    format!(
        "# Rules\n\n{}{}",
        style.wrap(0, introduction),
        rules.iter().map(section).collect::<String>()
    )
}
