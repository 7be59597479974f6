# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "farm"
key: "1b8abb2f5f5142b10f844ea91828953c"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "7634b10fe36586f348dff71c27bba5a2632d6b433b8621502a3c14e64419c6fec73e978a822d006ec0d99038f9ccf1faccb7401c57c6338db617d0a357bce717"
updatePrivateKey: "5cfaeb141d216577eb50ac9068dc413119ea39b15ee3d5991832ad00b67a1cf7"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "a0e4082b467a33986bdb815459555905d89f1a43cc21c1172b5081db092082ac"
boards:
  02:68:6d:00:00:00: "desk"
  02:68:6d:00:00:01: "porch"
  02:68:6d:00:00:02: "gate"
removed:
  02:68:6d:00:00:03:
    name: "shed"
    serial: "1798902561"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 1
  region: europe
  routing: auto
