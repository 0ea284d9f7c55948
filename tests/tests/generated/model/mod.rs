//! Holds the log of a run against the rules that every runner keeps.

mod accounting;
mod entities;
mod life;
mod order;
mod room;
mod run;
mod taps;
mod turns;

pub use self::run::Run;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Rule {
    // Accounting
    OnlyAcceptedEventsAreHandledAndOnce,
    EveryEventIsHandledOrCounted,
    NothingIsLostWithoutCause,
    RepliesArrive,
    WorkComesBack,
    TapsSeeWhatIsDelivered,
    // Order
    EventsKeepTheirSendersOrder,
    UrgentEventsOvertake,
    TimersAndSourcesKeepToTheirSchedule,
    JobsFollowTheLifeOfAReactor,
    EntitiesComeAndGo,
    StopHooksRunUpstreamFirst,
    // Bounds
    NoReceiverExceedsItsBound,
    OnlyAFullReceiverHoldsUpOrDrops,
    AnOverfullSubscriptionHoldsInlineBack,
    JobsGoToTheLeastBusyShard,
    // Fairness
    DueTimersRun,
    MailGetsItsTurn,
    SourcesAndHooksGetTheirTurn,
    OtherTasksGetTheirTurn,
    WorkCostsFewPolls,
    VirtualTimeWaitsForRealWork,
    // Termination
    RunsOnUntilShutdown,
    ShutdownEnds,
    ShutdownClosesInputsAndTimers,
    ShutdownReportsFailures,
    DeadlineIsNoticed,
    NoHandlerBeginsAfterTheDeadline,
    NoCallPanics,
}

impl Rule {
    /// Whether a thread that the system holds up for long enough can break it.
    pub const fn depends_on_load(self) -> bool {
        matches!(
            self,
            Self::DueTimersRun
                | Self::OtherTasksGetTheirTurn
                | Self::VirtualTimeWaitsForRealWork
                | Self::DeadlineIsNoticed
        )
    }
}

/// Each rule that a run has broken, with the first place where it did.
pub type Findings = std::collections::BTreeMap<Rule, String>;

/// Notes that `$rule` is broken unless `$holds`.
macro_rules! require {
    ($findings:ident, $rule:ident, $holds:expr, $($detail:tt)+) => {
        let holds: bool = $holds;
        if !holds {
            $findings.entry($crate::model::Rule::$rule).or_insert_with(|| format!($($detail)+));
        }
    };
}
use require;

pub fn check(run: &Run) -> Findings {
    let mut findings = Findings::new();
    let checks =
        [accounting::check, life::check, order::check, room::check, taps::check, turns::check];
    for check in checks {
        check(run, &mut findings);
    }
    findings
}
