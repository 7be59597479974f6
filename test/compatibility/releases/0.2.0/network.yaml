# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "example"
key: "4541b7d930797c9c91575a691d10e5af"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "20eb2794d38c085526348edc8b320076c97c8f09cdea71375f0847692976ddebf2b11af821b2a73bc305e1c340dda3ff712c475c16085ec684cede48ee9b3781"
updatePrivateKey: "32904f79bcd5c4ad4909e78ec553ccaaae1d48cefb325b04ded038d4c99fc191"
# Each board's own secret comes from this one, and a stolen board can be shut out only with it. Bridges need it too.
ownerSecret: "725fdc612ce3f0641f463942cf5cb625e6f6c6d99988365cff5ffc30bc6d1827"
settings:
  # Boards start on this channel, and follow their gateways to others of the region: world, europe or japan.
  # To keep them on it, add `pinChannel: true`.
  channel: 6
  # region: world
  routing: auto
