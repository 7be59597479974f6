# The ALFA-A chapter's mesh, of boards: 100 nodes at random on a square kilometre. Nodes 1 to 15 are those most nearly as
# far from one gateway as from the other, and send 20 kbit/s each. Twenty more send 5 kbit/s.
duration: 1110
warmup: 100
settings: { healthIntervalS: 0, pinChannel: true }
routing: alfa-a
topology: { file: alfa-site.csv }
gateways: [west, east]
radio: { mtu: 1470 }
traffic:
  - { from: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15], to: gateway, every: 0.4, bytes: 1000 }
  - from: [16, 17, 18, 19, 20, 21, 22, 23, 24, 25, 26, 27, 28, 29, 30, 31, 32, 33, 34, 35]
    to: gateway
    every: 1.6
    bytes: 1000
