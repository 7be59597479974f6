# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "example"
key: "fbc77e021d3e9c61ac66a6b86840ac3b"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "2800419904d47091b9a26bf72bcac3c7fb55312758368c02305d5a4e9f7e255dac6ea79d80e54c07ea332e629d8b2f7952e50a953219daf0ebbd7e60dd718225"
updatePrivateKey: "aea6f7e7a044f3474bc6c0c8bc13e67c1d59b5f6e5796d1472846613dd7f41a6"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "ae7ffb493bd80db1328780be38b2ebacb71f098ab56e30953474e39e8856ce14"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 6
  # region: world
  routing: auto
