# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "farm"
key: "a9ebfd843b12f24c1bc46b0f7fad5710"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "871465a338f88ec79f87390daeb2dfebde93dce186e8eb2275c5479e1b245b4281c9679067466473fa3f16d0a51ac4232c8a5b3259a2408fbef3b303b5a0ea32"
updatePrivateKey: "d7e0026968626ebdf729dea17040efa33dff343868c7f8c6da320ea6e0f6438f"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "245e441e5119bad88a4ce8f107028983d18087746d6aaf5611ecde57fce41741"
boards:
  02:68:6d:00:00:00: "desk"
  02:68:6d:00:00:01: "porch"
  02:68:6d:00:00:02: "gate"
removed:
  02:68:6d:00:00:03:
    name: "shed"
    serial: "1798888514"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 1
  region: europe
  routing: auto
