# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "farm"
key: "69783d075d3ce3df98f29029d7c9e8dd"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "5d92cc3c44cf71bb3482283169c268a0cb57872dc6aa19a3a63929919f57d22aee95aa35abbe04807eb3d4c98af3ca8c764d890d7b35da351098d6f78fcf17ca"
updatePrivateKey: "d510b120ab8de6a04ced44badd6dc0e2105e36cd1fe8432bbb1ae85a0a88475c"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "7c4b32b87591717733d7d13ece9c57c05d15eff5c83a99b3eaea7ed121e3b148"
boards:
  02:68:6d:00:00:00: "desk"
  02:68:6d:00:00:01: "porch"
  02:68:6d:00:00:02: "gate"
removed:
  02:68:6d:00:00:03:
    name: "shed"
    serial: "1798218315"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 1
  region: europe
  routing: auto
