# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "example"
key: "246ef22912b2d2bb50a075911b400fff"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "840f50e1540bbe7960d2b8e6d4a2e6a0c4357e1492dc5fb1df1e8faef0508d32b04d0b3bd186ffc158cb02a3fd9cd0e90dbf2ddf8f33fabd23d84a6486fb34aa"
updatePrivateKey: "75ec7ad820f7c4eacc54fc5ea43c5cf2d09905a830c3b3686a3bd8aaacb630a7"
settings:
  channel: 6
  routing: auto
