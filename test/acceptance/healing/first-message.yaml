# A tenth of an idle mesh fails, and nobody has noticed. The first messages, up and down, arrive within a second.
duration: 140
warmup: 120
topology: { grid: { columns: 10, rows: 10, spacing: 100 } }
gateways: [22, 77]
events:
  - { at: 119.9, kill: [6, 11, 18, 34, 41, 55, 63, 70, 86, 88] }
traffic:
  - { from: [0, 7, 29, 35, 50, 72, 96], to: gateway, every: 10 }
  - { from: [1, 9, 46, 51, 64, 80, 99], to: gateway, every: 10, confirm: true }
  - { from: gateway, to: [0, 8, 19, 45, 60, 62, 95], every: 10 }
  - { from: gateway, to: [7, 10, 36, 54, 71, 90, 99], every: 10, confirm: true }
expect:
  sent: "== 28"
  deliveryRatio: "== 1"
  latencyMs.max: "<= 1000"
