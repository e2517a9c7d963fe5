//! What is known of a capture once it has been read.

use std::sync::Arc;

use super::{Setup, Stream};
use crate::Time;
use crate::analysis::engine::Engine;
use crate::check::Judgement;
use crate::check::expect::Fulfilment;
use crate::check::follows::look_beside_the_bus;
use crate::finding::Finding;
use crate::link::StrayEdges;
use crate::module::Geometry;
use crate::rule::Rule;
use crate::screen::Screen;
use crate::text::counted;

#[derive(Clone, Debug)]
pub(crate) struct Summary {
    pub setup: Arc<Setup>,
    pub geometry: Geometry,
    pub judgement: Judgement,
    pub last_screen: Screen,
    pub end: Time,
    pub fulfilment: Fulfilment,
    /// A notice for each kind that a baseline accepts, and the capture no longer has.
    pub gone: Vec<String>,
    pub edges: Option<[u64; 64]>,
    pub moving_spares: Vec<crate::capture::Slot>,
    /// Every assumption and guess, each stated once.
    pub notices: Vec<String>,
    /// The notices that limit what the verdict or the screen means. Even a short report has them.
    pub limitations: Vec<String>,
}

impl Summary {
    pub(crate) fn new(
        setup: &Arc<Setup>,
        stream: &Stream,
        engine: &Engine,
        fulfilment: Option<Fulfilment>,
        mut outside: Vec<Finding>,
    ) -> Summary {
        let fulfilment = fulfilment.unwrap_or_default();
        outside.extend(
            stream
                .gate
                .router
                .findings(&setup.discovery.link.wiring, &setup.probes),
        );
        outside.extend(wire_faults(setup, engine, &stream.gate.router.strays).into_iter()
                .chain(stream.cut.as_ref().map(|cut| {
    Finding::new(Rule::CutShort, stream.reached.min(setup.conditions.window.to), format!("The file is {cut}. The part that is there was checked, and nothing is known about the rest."))
}))
                .chain(fulfilment.finding()),
        );
        let (mut judgement, geometry, module) = (
            engine.judge(outside),
            setup.geometry(engine),
            &setup.conditions.module,
        );
        if let Some(busy) = judgement
            .findings
            .iter_mut()
            .find(|finding| finding.rule == Rule::Busy)
        {
            busy.exhibit = super::garbled_screen::exhibit(engine, &geometry, &setup.conditions);
            busy.kinds
                .iter_mut()
                .take(1)
                .for_each(|lead| lead.exhibit.clone_from(&busy.exhibit));
        }
        judgement.timing.splice(..0, stream.gate.router.timing());
        let span = (setup.conditions.start, stream.reached);
        look_beside_the_bus(
            &mut judgement.findings,
            &stream.gate.router.spares,
            &setup.probes,
            span,
        );
        super::advice::fit_to_the_capture(
            &mut judgement,
            setup.discovery.link.carrier.interface(),
            module.family,
        );
        let counts = judgement.counts;
        let mut notices = fulfilment.notices.clone();
        match (setup.conditions.module_given, setup.conditions.size_given) {
            (false, false) => notices.push(format!("The module ({}) and the size ({}) are guessed from the traffic; --module and --size set them.", module.name, geometry.size())),
            (false, true) => notices.push(format!("The controller and its limits are assumed to be those of the generic {} module; --module sets another.", module.name)),
            (true, false) => notices.push(format!("The size ({}) is guessed from the traffic; --size sets it.", geometry.size())),
            (true, true) => {}
        }
        notices.extend(setup.discovery.doubt.clone());
        notices.extend(setup.other_displays());
        notices.extend(setup.notices.iter().cloned());
        notices.extend(
            stream
                .cut
                .as_ref()
                .map(|cut| format!("The file is {cut} (cut-short); what it holds is used.")),
        );
        notices.extend(stream.gate.router.notice(&setup.probes));
        let blames_wires = |finding: &Finding| {
            matches!(
                finding.rule,
                Rule::StuckLine | Rule::Wiring | Rule::Unexplained
            )
        };
        if setup.header.may_be_shifted && judgement.findings.iter().any(blames_wires) {
            notices.push("Suspect the capture too: where a channel below those in use is disabled, libsigrok 0.5 writes a VCD with names on the wrong probes. Enable every channel up to the highest, or save a .sr file.".into());
        }
        notices.extend(engine.display().assumptions());
        let first_limitation = notices.len();
        notices.extend(engine.display().chips.limitation());
        if let (count @ 1.., first) = counts.gaps {
            notices.push(format!("The record has {}, the first at {first:#}, where dumping was off. Nothing is checked across a gap, and the screen is unknown after it.", counted(count, "gap")));
        }
        let limitations = [&fulfilment.notices, &notices[first_limitation..]].concat();
        if counts.floating {
            notices.push("E is high at the start of the capture, or for over 10 ms at first, as it is while a microcontroller boots. That first pulse is decoded but not checked.".into());
        }
        if let Some((time, wait)) = judgement.false_flag {
            notices.push(format!("At {time:#} the busy flag reads \"ready\" {} after Clear, which no real controller does. Either a simulation stub answers, or DB7 is not driven. From there on the busy flag is not trusted, so short waits cannot be checked.", wait.span()));
        }
        if engine.watch().is_some_and(|watch| watch.unsearched() > 0) {
            notices.push("Much of the data never repeats, so a wire that fails for a while would show only in the commands.".into());
        }
        if counts.vague_edges > 0 {
            notices.push(format!(
                "E is briefly x or z in {}, each of which is timed at its end.",
                counted(counts.vague_edges, "edge")
            ));
        }
        if counts.doubtful > 0 {
            notices.push(format!("The sample rate leaves {} in doubt, because a line changed within one sample of E's falling edge. The levels before the edge are used.", counted(counts.doubtful, "byte")));
        }
        if counts.half_known > 0 {
            notices.push(format!("DB0 to DB3 are not probed and the controller is in 8-bit mode, so the lower half of {} is unknown.", counted(counts.half_known, "data byte")));
        }
        if engine.ends_mid_byte() {
            notices
                .push("The capture ends after the first half of a byte, which is left out.".into());
        }
        Summary {
            setup: setup.clone(),
            geometry,
            judgement,
            last_screen: Screen::of(
                &engine.display().as_at(stream.reached),
                &geometry,
                module.rom,
            ),
            end: stream.reached,
            fulfilment,
            gone: Vec::new(),
            moving_spares: stream
                .gate
                .router
                .spares
                .moving()
                .map(|spare| spare.slot)
                .collect(),
            edges: stream
                .source
                .as_ref()
                .and_then(|source| Some(source.edges.as_ref()?.counts)),
            notices,
            limitations,
        }
    }

    /// A notice for each of these rules that fired, for commands that print no report.
    pub(crate) fn caveats(&self, rules: &[Rule]) -> Vec<String> {
        let fired = self.judgement.findings.iter().filter(|finding| {
            rules.contains(&finding.rule)
                && finding
                    .caused_by
                    .is_none_or(|cause| !rules.contains(&cause))
        });
        fired
            .map(|finding| {
                format!(
                    "`check` finds {} at {:#}: {}",
                    finding.rule, finding.time, finding.message
                )
            })
            .collect()
    }
}

/// What the search of the start found, as the search of the whole leaves it.
fn wire_faults(setup: &Setup, engine: &Engine, strays: &StrayEdges) -> Vec<Finding> {
    let channel = |line| Some(setup.probes.name(setup.discovery.link.wiring.source(line)?));
    let (at_start, interface) = (
        &setup.discovery.diagnoses,
        setup.discovery.link.carrier.interface(),
    );
    let as_found = || {
        at_start
            .iter()
            .map(|diagnosis| diagnosis.finding.clone())
            .collect()
    };
    engine.watch().map_or_else(as_found, |watch| {
        watch.findings(at_start, strays, interface, &channel)
    })
}
