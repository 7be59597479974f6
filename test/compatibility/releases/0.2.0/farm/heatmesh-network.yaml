# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "farm"
key: "b0b8882d770b56a1e060414a2bcd6a61"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "e430b0ac1f77725318613d4bb62a6d46f93969f5ba3a0918b932b13ea78741aaaf5beb8572ccab92200bc82b3b0df8da054ed153d76ca71fb2fb4ced2b15ba3b"
updatePrivateKey: "5a98632758fbb5476c9a886d3adb16376165c8b963ef59f1de138387490d7c97"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "eb4f0f9f835d39a1f5e861dd6000675759323f41aad46b9a6194fdcda4bef357"
boards:
  02:68:6d:00:00:00: "desk"
  02:68:6d:00:00:01: "porch"
  02:68:6d:00:00:02: "gate"
removed:
  02:68:6d:00:00:03:
    name: "shed"
    serial: "1798911550"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 1
  region: europe
  routing: auto
