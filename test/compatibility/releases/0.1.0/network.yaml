# A heatmesh network. Whoever has this key can join it and read its messages, and no board gives it back.
version: 1
name: "example"
key: "c716fdeb7a7eca5ca6de571feb929780"
# Whoever has the private half can replace the code on every board. Leave it out of copies that need not.
updatePublicKey: "db5a312ca92d170dc8dc4932fe4c14c69eb5c59e48f80ce418ba54c65a8f39a8d1c2525adacad6c769242ad793e487971e8e371b6bbc1e5e5b4039bc64afa6af"
updatePrivateKey: "63e9012ddf89251445ef0a4924bb839dd0afaaed9869385c469dfe00c9ef8921"
settings:
  channel: 6
  routing: auto
