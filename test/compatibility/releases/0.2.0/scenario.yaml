# Two gateways at opposite corners of a site. Half way through, one loses power, and the other takes its nodes.
duration: 120
topology: { grid: { columns: 6, rows: 6, spacing: 100 } }
gateways: [0, 35]
radio: { model: disc, range: 150 }
traffic:
  - { from: all, to: gateway, every: 5 }
events:
  - { at: 60, kill: [0] }
expect:
  deliveryRatio: ">= 0.99"
  nodesWithGateway: "== 34"
