# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "example"
key: "ae6e5aee880b46fdfdac2a917b7c732b"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "ff94b4f045fb7c5118dd9391a7b4833edafdccec52a680df5db58d3a9af65193818aa9950b54b0c79bf381a248f8aec1fb9292f3fd9cc5081646127e534d219e"
updatePrivateKey: "46721c069629c67bd2da8faa72d32116f54568abd47bb3aef05d073f5e270d04"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "30a1a1d00228c7b4a3e9061cab91cc5f68bf2b1a9da8190f690f9c51b090018e"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 6
  # region: world
  routing: auto
