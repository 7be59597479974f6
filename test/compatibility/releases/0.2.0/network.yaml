# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "example"
key: "8f331b1f790a9869653a61cd6ad5d077"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "2e12f2abce3a0193d7d7cf4f1e69e5a84de73ed3a18480ff4967364fa043e9e933701df6a906d1882537ebf69151259148d13835259ea802432aa8c22425f569"
updatePrivateKey: "3c461e97e9cea603e72fae999de7cc9a68a43505cd92ebffd3ce95428a0f6f0f"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "d2d58f3aa5725caf7c3caf22b7adf3e50bb3d21312018bea4f73f9fa85b009a3"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 6
  # region: world
  routing: auto
