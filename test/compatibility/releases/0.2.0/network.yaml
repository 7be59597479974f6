# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "example"
key: "608f60ba983c79f4d278d29be17d376f"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "f9d1f6ff40cf5e38cdcd62bac2c7376cffdf3dc68e59ab6c6b17aa185bc875aa5abc1ce1356f90dfddbec8676ad5c66bf6aad44eb3c56a76e2d9285cea97c69b"
updatePrivateKey: "211ec32f5ca3a6a4be36f7af24f9eccd162e39e1888c6e93ffc47ff7cbd54556"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "937ab9627975e1280737f50876bedd491ec0c0d660fada55f9fb00f340889f07"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 6
  # region: world
  routing: auto
