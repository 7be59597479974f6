# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "example"
key: "be799fe25910d7199a841c83af59a970"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "ce1ed758df44f8235ad02713668cb5453545d2baeefac4d3a1e1cb7400a922a26e9b754e1b071e868ae67cddf8e7f97ec0f92cc9b05235a164a09e745d118a44"
updatePrivateKey: "ad12c299c8c65ac063b30b990a776145128041be6d8784632bb44fb8857bb631"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "65ab492e86701b95ffb130661f1ee911d46ce7d00a7b2f3b7ae3185aaff208c1"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 6
  # region: world
  routing: auto
