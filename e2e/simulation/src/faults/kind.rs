#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Fault {
    ServerKill,
    ServerPowerLoss,
    ServerStop,
    ServerPause,
    ZoneLoss,
    /// Every holder of one bucket is killed.
    BucketLoss,
    LocatorKill,
    LocatorPowerLoss,
    LocatorStop,
    LocatorPause,
    LocatorWipe,
    AllLocatorsDown,
    TwoWayPartition,
    OneWayPartition,
    ConnectionReset,
    ConnectionForgotten,
    SlowLinks,
    ClockJump,
    Rebalance,
    Restore,
    MoveBucket,
    MoveData,
    Drain,
    Cancel,
    Retire,
    Reconfigure,
}

impl Fault {
    pub const ALL: [Self; 26] = [
        Self::ServerKill,
        Self::ServerPowerLoss,
        Self::ServerStop,
        Self::ServerPause,
        Self::ZoneLoss,
        Self::BucketLoss,
        Self::LocatorKill,
        Self::LocatorPowerLoss,
        Self::LocatorStop,
        Self::LocatorPause,
        Self::LocatorWipe,
        Self::AllLocatorsDown,
        Self::TwoWayPartition,
        Self::OneWayPartition,
        Self::ConnectionReset,
        Self::ConnectionForgotten,
        Self::SlowLinks,
        Self::ClockJump,
        Self::Rebalance,
        Self::Restore,
        Self::MoveBucket,
        Self::MoveData,
        Self::Drain,
        Self::Cancel,
        Self::Retire,
        Self::Reconfigure,
    ];

    pub fn name(self) -> &'static str {
        match self {
            Self::ServerKill => "fault: server killed",
            Self::ServerPowerLoss => "fault: server loses power",
            Self::ServerStop => "fault: server stopped",
            Self::ServerPause => "fault: server paused",
            Self::ZoneLoss => "fault: zone lost",
            Self::BucketLoss => "fault: every holder of a bucket killed",
            Self::LocatorKill => "fault: locator killed",
            Self::LocatorPowerLoss => "fault: locator loses power",
            Self::LocatorStop => "fault: locator stopped",
            Self::LocatorPause => "fault: locator paused",
            Self::LocatorWipe => "fault: locator loses its disk",
            Self::AllLocatorsDown => "fault: all locators down",
            Self::TwoWayPartition => "fault: two-way partition",
            Self::OneWayPartition => "fault: one-way partition",
            Self::ConnectionReset => "fault: connections reset",
            Self::ConnectionForgotten => "fault: connections silently dropped",
            Self::SlowLinks => "fault: slow links",
            Self::ClockJump => "fault: wall clock jumps",
            Self::Rebalance => "request: rebalance",
            Self::Restore => "request: restore of redundancy",
            Self::MoveBucket => "request: move of a bucket",
            Self::MoveData => "request: move of a server's data",
            Self::Drain => "request: drain or undrain",
            Self::Cancel => "request: cancel",
            Self::Retire => "request: retirement",
            Self::Reconfigure => "request: change of the regions",
        }
    }

    /// In what percentage of seeds it occurs, and how often in those, relative to the others.
    pub fn odds(self) -> (u32, usize) {
        match self {
            Self::TwoWayPartition | Self::OneWayPartition => (70, 5),
            Self::ServerKill | Self::ServerPause | Self::ConnectionReset | Self::SlowLinks => (60, 3),
            Self::ServerPowerLoss | Self::ServerStop | Self::ZoneLoss => (50, 2),
            Self::Rebalance | Self::MoveBucket | Self::MoveData | Self::Drain => (50, 3),
            Self::BucketLoss => (12, 2),
            _ => (40, 1),
        }
    }
}
