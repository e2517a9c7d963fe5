//! The distinct screens of a capture, each as it settles.

use super::{Screen, Settling, Viewer};
use crate::Time;
use crate::controller::Event;

#[derive(Clone)]
pub(crate) struct Settled {
    pub viewer: Viewer,
    settling: Settling,
}

impl Settled {
    pub(crate) fn new(viewer: Viewer, pause: Time) -> Settled {
        Settled {
            settling: Settling::new(pause, &viewer.geometry),
            viewer,
        }
    }

    fn known_at(&self, time: Option<Time>) -> Option<Screen> {
        time.map(|time| Screen {
            time,
            ..self.viewer.screen()
        })
        .filter(|screen| !screen.is_wholly_unknown())
    }

    /// The screen that this event shows to have settled, if any.
    pub(crate) fn event(&mut self, event: &Event) -> Option<Screen> {
        let time = self.settling.before(event);
        let screen = self.known_at(time);
        self.viewer.display.apply(event);
        screen
    }

    pub(crate) fn at_end(&self) -> Option<Screen> {
        self.known_at(self.settling.at_end())
    }
}
