# The EAT paper's campus: five wired portals, 77 access points on a lattice, and 40 users who walk and do not relay.
duration: 3070
warmup: 60
# A user who does not answer has walked away, so an access point holds nothing for long.
settings: { healthIntervalS: 0, pinChannel: true, leafHoldS: 1 }
routing: shortest
portals: backbone
topology: { file: eat-site.csv }
gateways: [p1, p2, p3, p4, p5]
leaves:
  &users [
    1,
    2,
    3,
    4,
    5,
    6,
    7,
    8,
    9,
    10,
    11,
    12,
    13,
    14,
    15,
    16,
    17,
    18,
    19,
    20,
    21,
    22,
    23,
    24,
    25,
    26,
    27,
    28,
    29,
    30,
    31,
    32,
    33,
    34,
    35,
    36,
    37,
    38,
    39,
    40,
  ]
backbone: { delayMs: 0.1 }
radio: { model: two-ray, range: 100, rate: 11, mtu: 1470 }
mobility: { model: waypoint, speed: [1, 2], nodes: *users }
traffic:
  - { from: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12], to: gateway, every: 0.2, bytes: 512, bothWays: true }
