# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "farm"
key: "7e2a26d6da5e2427289814d05e1e9f60"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "1ec08392b7eb5b730b72e0ab03d1ff3dd0ba9d82136548efb79e0db921abf4db12da9fdaff52dcf53eed513b95dcf7fcec1b96a1d89f5bf16a787490f410b073"
updatePrivateKey: "443fc2630d944d17253fca6148bbd9d5e94f02573af2a8e9357d5d96ee72329d"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "af7792e20e5b1b26cf421b72083f08138cf50f9d532338ed9b8633d297d68d92"
boards:
  02:68:6d:00:00:00: "desk"
  02:68:6d:00:00:01: "porch"
  02:68:6d:00:00:02: "gate"
removed:
  02:68:6d:00:00:03:
    name: "shed"
    serial: "1798899164"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 1
  region: europe
  routing: auto
