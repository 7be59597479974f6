# The nodes of a heatmesh network. `heatmesh provision` adds them, and you may edit them. Nothing here is secret.
version: 1
nodes:
  desk:
    address: "02:68:6d:00:00:00"
    id: "02686d000000"
    role: gateway
    position: [0, 0]
    area: Haus
  porch:
    address: "02:68:6d:00:00:01"
    id: "02686d000001"
    chip: esp32c3
    role: node
    position: [20, 0]
    place: über der Tür
  gate:
    address: "02:68:6d:00:00:02"
    id: "02686d000002"
    chip: esp32c3
    role: leaf
    position: [40, 0]
    app:
      reportEvery: 2 min
      inputs:
        door:
          pin: 4
          class: door
          debounce: 20 ms
      counters:
        water:
          pin: 2
          unit: L
          scale: 0.5
      battery:
        pin: 3
        divider: 2
      i2c:
        sda: 6
        scl: 7
      sensors:
        air:
          type: sht4x
          change:
            temperature: 0.5
  shed:
    address: "02:68:6d:00:00:03"
    id: "02686d000003"
    role: node
    position: [20, 15]
    retired: true
