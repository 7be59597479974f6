// Settings are 32-bit integers, stored by number: a number is never reused. Defaults and ranges are in
// firmware/base/settings.ts, and hosts show the names with a small first letter.

export enum Setting {
  /** A Role. */
  Role = 0,
  /** A Routing. */
  Routing = 1,
  /** 0 sends frames in the clear. */
  Secure = 2,
  /** The longest frame to send. */
  Mtu = 3,
  /** A node that follows its mesh to another channel changes it by itself. */
  Channel = 4,
  /** 1000, 2000, 5500, 11000, an 802.11g rate, or the long-range 250 or 500, which only nodes with LongRange hear. */
  RateKbps = 5,
  /** Hears the long-range rates too. The range comes from sending at one, so a network file sets RateKbps to 250. */
  LongRange = 6,
  PowerDbm = 7,
  /** The weakest signal that the receiver decodes. Signal thresholds are relative to it. */
  SensitivityDbm = 8,
  HasPosition = 9,
  /** With YCm, the node's position, if HasPosition is 1. */
  XCm = 10,
  YCm = 11,
  /** HEAT's kappa, in 1/256. */
  Conductivity = 12,
  BeaconIntervalMs = 13,
  NeighborTimeoutMs = 14,
  EarlyBeaconDelayMs = 15,
  /** How often a silent node registers with a gateway. */
  RegisterIntervalS = 16,
  HopLimit = 17,
  /** Further tries after the driver reports failure, in the papers' modes. */
  LinkRetries = 18,
  /** How long a sender tries for a confirmation. */
  ConfirmTimeoutMs = 19,
  /** How long a message waits at a node that has no route for it. */
  RouteWaitMs = 20,
  /** Broadcasts of one origin that a node sends or passes on in a second. */
  BroadcastsPerS = 21,
  /** From the start of a key rotation until the new key is used. */
  RotationDelayS = 22,
  /** How long after a rotation a node that missed it is still handed the new key. */
  OldKeyGraceS = 23,
  /** A neighbor this far above SensitivityDbm, or more, is an "in" neighbor. */
  InnerDb = 24,
  /** How far above SensitivityDbm a link costs least in mode preferred-fine. */
  PreferredDb = 25,
  /** A neighbor less than this far above SensitivityDbm is an "out" neighbor. */
  OuterDb = 26,
  /** The signal at which a strong link costs most in that mode. */
  StrongestDbm = 27,
  /** The longest time between beacons in mode auto. */
  QuietIntervalS = 28,
  /** A Portals. */
  Portals = 29,
  /** 0 makes this node ignore the equivalent address table. */
  Eat = 30,
  /** How often the gateways announce their group. */
  AnnounceIntervalS = 31,
  /** A Boundary. */
  Boundary = 32,
  /** The constant alpha of mode alfa, in thousandths. */
  AlphaMilli = 33,
  /** C of alfa-a's Gaussian. */
  AlphaPeakMilli = 34,
  /** R of that Gaussian. */
  AlphaSteepnessMilli = 35,
  /** Q of that Gaussian, in packets. */
  AlphaFullQueue = 36,
  /** A Discovery. */
  Discovery = 37,
  /** The size of each of HRAN's filters. */
  FilterBytes = 38,
  FilterHashes = 39,
  /** HRAN's N. */
  FilterLevels = 40,
  /** HRAN's delta. */
  FilterPeriodS = 41,
  /** Random walks in a search for a node. */
  Walks = 42,
  WalkHops = 43,
  /** Messages to a node before its route is first improved. 0 is never. */
  ImproveAfter = 44,
  /** 1 makes a node give off its own trail heat even while no node talks to another, as in the paper. */
  AlwaysWarm = 45,
  /** How long a new image has to prove itself. */
  ProbationS = 46,
  /** How long a message waits for a sleeping leaf. */
  LeafHoldS = 47,
  /** The longest that a leaf stays awake for the mesh. */
  LeafAwakeMs = 48,
  /** 1 lets a node with the default RateKbps learn a faster rate for each link. 0 keeps every frame at RateKbps. */
  LinkRates = 49,
  /** The longest time between health reports. A leaf reports hourly at most, and 0 is never. */
  HealthIntervalS = 50,
  /** A Region. */
  Region = 51,
  /** 1 keeps a node on its channel. With 0 it looks for its mesh on the others of its region. */
  PinChannel = 52,
  /** 1 makes a link's cost in mode preferred-fine linear in decibels. With 0 it is linear in milliwatts. */
  FineCostInDb = 53,
  /** Failed sends in a row after which the papers' modes give up a neighbor. With 0 they wait for NeighborTimeoutMs. */
  NeighborFailures = 54,
  /** A Descent. */
  Descent = 55,
  /** The weight of a frame in the papers' modes' average of a signal. With 0 it falls as frames come more often. */
  SignalWeightPercent = 56,
}

export enum Role {
  Node = 0,
  Gateway = 1,
  /** It never relays, and may sleep. */
  Leaf = 2,
}

/** Hosts spell these in lower case with hyphens. */
export enum Routing {
  Auto = 0,
  Heat = 1,
  Shortest = 2,
  PreferredHop = 3,
  PreferredRoute = 4,
  PreferredFine = 5,
  Alfa = 6,
  AlfaA = 7,
  Geographic = 8,
  Backpressure = 9,
}

export enum Region {
  /** Channels 1 to 11. */
  World = 0,
  /** 1 to 13. */
  Europe = 1,
  /** 1 to 14. */
  Japan = 2,
}

export enum Portals {
  Backbone = 0,
  /** The backbone carries no messages. */
  Anycast = 1,
  /** Nor does any relay change the gateway that the source chose. */
  Fixed = 2,
}

/** Whether ALFA pins this node's potential to 0. */
export enum Boundary {
  Detect = 0,
  Yes = 1,
  No = 2,
}

/** How ALFA picks a message's next hop. */
export enum Descent {
  /** The steepest among the neighbors that are lower than all the message has passed. */
  Guarded = 0,
  /** The chapter's rule: the steepest of all, even uphill. */
  Steepest = 1,
  /** As Steepest, whatever the distance. */
  Lowest = 2,
}

export enum Discovery {
  /** A query goes only toward more heat. */
  Guided = 0,
  /** The paper's rule: every warm node repeats it. */
  Warm = 1,
  Flood = 2,
}
