reportEvery: 2 min
inputs:
  door: { pin: 4, class: door, debounce: 20 ms }
counters:
  water: { pin: 2, unit: L, scale: 0.5 }
battery: { pin: 3, divider: 2 }
i2c: { sda: 6, scl: 7 }
sensors:
  air: { type: sht4x, change: { temperature: 0.5 } }
