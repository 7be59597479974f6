# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "farm"
key: "2b2fec15bf4a3a09dd26eea2309e01b9"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "6c3bd495ffbd3e0e15c5a5f3bdf6e67922fdd31d2606401c3f0072f66f0120414a278aa83ee389276e8560961e6f078b115bad31504e8e9ec572a21aa12c2583"
updatePrivateKey: "472077959cb2df8782775c8210aaf13f14fb11796331b5ae74c7fa58f6307457"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "8e76c20a684f13d29cac602f2ff74f03776b88c62b4be263b24bb22f8a3b75a7"
boards:
  02:68:6d:00:00:00: "desk"
  02:68:6d:00:00:01: "porch"
  02:68:6d:00:00:02: "gate"
removed:
  02:68:6d:00:00:03:
    name: "shed"
    serial: "1798878333"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 1
  region: europe
  routing: auto
