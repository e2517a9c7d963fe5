//! Where a driver writes, and with which settings. That tells its family, its glass and its mistakes.

use super::{AddressingMode, Model, Registers};
use crate::Time;
use crate::controller::{Latch, Op};
use crate::model::LogOdds;
use crate::module::Dialect;

/// Bytes of data with no command between them.
#[derive(Clone, Copy, Debug)]
struct DataSpan {
    page: u8,
    column: u8,
    length: usize,
    is_lit: bool,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Survey {
    /// At the first write of lit dots, or at the first of any, and as they are now.
    pub first: Option<Registers>,
    pub last: Registers,
    /// When dots were first written.
    pub first_content: Option<Time>,
    /// A bit for each page that has been written.
    pub pages: u16,
    /// The lowest and highest column written, with the columns in their first order.
    pub span: Option<(u8, u8)>,
    /// The same for lit dots alone.
    pub lit_span: Option<(u8, u8)>,
    /// The longest run, and how many of a page's length began at each of the first columns.
    pub longest_run: usize,
    pub sweeps: [u32; 5],
    /// How many runs of a picture are much longer than a page, and yet no two pages.
    wide_pages: u32,
    run: Option<DataSpan>,
}

impl Survey {
    const A_SWEEP: usize = 100;

    /// Whether most pages are written from this column on.
    pub(crate) fn sweeps_from(&self, column: usize) -> bool {
        self.sweeps[column] >= 2 && self.sweeps[column] * 2 > self.sweeps.iter().sum()
    }

    /// The relative that the start-up names, or `Larger` where the driver goes on drawing beyond the RAM.
    pub(crate) fn relative(&self) -> Option<Dialect> {
        const TEN_PAGES: u16 = 0x3ff;
        let is_larger = self.wide_pages >= 2 || self.pages & TEN_PAGES == TEN_PAGES;
        self.first
            .unwrap_or(self.last)
            .relative
            .or(is_larger.then_some(Dialect::Larger))
    }

    /// The first column written, where just so many are.
    pub(crate) fn start_of(&self, columns: usize) -> Option<u8> {
        self.span
            .filter(|&(first, last)| usize::from(last - first) + 1 == columns)
            .map(|(first, _)| first)
    }

    pub(super) fn write(&mut self, place: Option<(u8, u8)>, byte: u8, registers: &Registers) {
        // A driver may clear the RAM, and only then turn the picture the right way up.
        if self.lit_span.is_none()
            || self
                .first
                .is_none_or(|first| first.columns_reversed.is_none())
        {
            self.first = Some(*registers);
        }
        let Some((page, column)) = place else { return };
        if self
            .first
            .is_some_and(|first| first.columns_reversed == registers.columns_reversed)
        {
            let widened = |span: Option<(u8, u8)>| {
                Some(span.map_or((column, column), |(lowest, highest)| {
                    (lowest.min(column), highest.max(column))
                }))
            };
            self.span = widened(self.span);
            if byte != 0 {
                self.lit_span = widened(self.lit_span);
            }
        }
        self.pages |= 1 << (page % 16);
        let run = self.run.get_or_insert(DataSpan {
            page,
            column,
            length: 0,
            is_lit: false,
        });
        run.length += 1;
        run.is_lit |= byte != 0;
        self.longest_run = self.longest_run.max(run.length);
        if let Some(sweeps) = self
            .sweeps
            .get_mut(usize::from(run.column))
            .filter(|_| run.length == Self::A_SWEEP)
        {
            *sweeps = sweeps.saturating_add(1);
        }
    }

    pub(super) fn command(&mut self, registers: &Registers) {
        let is_by_pages = registers
            .mode
            .map_or(registers.window == [None; 2], |mode| {
                mode == AddressingMode::Page
            });
        let is_wide = self
            .run
            .is_some_and(|run| run.is_lit && (148..256).contains(&run.length));
        self.wide_pages = self
            .wide_pages
            .saturating_add(u32::from(is_wide && is_by_pages));
        (self.run, self.last) = (None, *registers);
    }
}

/// With the evidence of where the data goes.
pub(super) fn survey<M: Model>(bytes: &[Latch], dialect: Dialect) -> (Survey, LogOdds) {
    const A_NEW_PAGE: LogOdds = 2.0;
    const THE_NEXT_PAGE: LogOdds = 1.0;
    const A_LONG_RUN: LogOdds = 3.0;
    /// A colour TFT takes the arguments of its commands as data.
    const DATA_FOR_A_SETTING: LogOdds = -3.0;
    let (mut survey, mut evidence, mut registers) =
        (Survey::default(), 0.0, Registers::of::<M>(dialect));
    let (mut op, mut addresses, mut pages, mut last_page, mut long_runs) =
        (Op::SetY, 0, 0u16, None, 0);
    for group in bytes
        .chunk_by(|a, b| a.rs && b.rs)
        .filter(|group| !group[0].rw)
    {
        if !group[0].rs {
            op = Some(registers.command::<M>(group[0].byte))
                .filter(|&op| op != Op::Argument)
                .unwrap_or(op);
            addresses = if op == Op::Undefined {
                0
            } else {
                addresses + usize::from(op.sets_an_address())
            };
            survey.command(&registers);
            continue;
        }
        for latch in group {
            survey.write(registers.advance::<M>(), latch.byte, &registers);
        }
        let fills_pages =
            group.len() > usize::from(M::COLUMNS) && group.len().is_multiple_of(M::COLUMNS.into());
        let is_aimed = std::mem::take(&mut addresses) >= 2;
        match survey.run {
            _ if group.len() <= 6 && !op.sets_an_address() => evidence += DATA_FOR_A_SETTING,
            // Any bytes land somewhere. A driver aims them, or sends whole frames.
            Some(DataSpan {
                page,
                column,
                length,
                ..
            }) if page < M::PAGES
                && column < M::COLUMNS
                && (is_aimed && !registers.assumes_origin || fills_pages) =>
            {
                if pages >> page & 1 == 0 && length >= 4 {
                    pages |= 1 << page;
                    evidence += A_NEW_PAGE
                        + if last_page == page.checked_sub(1) {
                            THE_NEXT_PAGE
                        } else {
                            0.0
                        };
                }
                if length >= 48 && long_runs < 2 {
                    evidence += A_LONG_RUN * if fills_pages { 3.0 } else { 1.0 };
                    long_runs += 1;
                }
                last_page = Some(page);
            }
            _ => {}
        }
    }
    survey.command(&registers);
    (survey, evidence)
}

pub(super) fn structure<M: Model>(bytes: &[Latch], bursts: &[usize]) -> LogOdds {
    /// For each of two bursts that are exactly as long as the RAM.
    const A_WHOLE_FRAME: LogOdds = 8.0;
    let (survey, evidence) = survey::<M>(bytes, Default::default());
    let frames = bursts
        .iter()
        .filter(|&&length| length == usize::from(M::COLUMNS) * usize::from(M::PAGES));
    evidence + M::signs(&survey) + frames.take(2).count() as f32 * A_WHOLE_FRAME
}
