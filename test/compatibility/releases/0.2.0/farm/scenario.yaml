duration: 1 min
topology:
  positions:
    - { id: desk, x: 0, y: 0 }
    - { id: porch, x: 20, y: 0 }
    - { id: gate, x: 40, y: 0 }
    - { id: shed, x: 20, y: 15, floor: 0 }
gateways: [desk]
sleepy: [gate]
radio: { model: espnow, environment: indoor }
site:
  walls: [{ material: brick, path: [[10, -5], [10, 20]] }]
apps:
  - { nodes: [porch], app: app.wasm, chip: esp32c3 }
  - { nodes: [gate], app: stock, chip: esp32c3, analog: { 3: 1.5 } }
traffic:
  - { from: [shed], to: gateway, every: 20, confirm: true }
