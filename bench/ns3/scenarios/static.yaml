# A quarter of the nodes and area of the acceptance scenarios for mobility, so about 12 neighbors each.
duration: 38
warmup: 15
topology: { random: { nodes: 50, width: 904, height: 904 } }
gateways: { count: 1 }
radio: { model: two-ray, range: 250, rate: 11 }
traffic:
  - { from: { count: 12 }, to: gateway, every: 1, bytes: 64, stop: 35 }
