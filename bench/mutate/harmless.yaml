# Guards whose absence no test can show, each with the reason. `npm run mutate` passes over them.
firmware/link/buffers.ts:
  "isPlainQueueFull: bufferCount >= queueLimit": The compiler leaves it out of the core that boards run. test/sim-host/large-core.test.js covers it in the large one.
firmware/link/trust.ts:
  "judgeAuthentic: effectOfKind(frame.kind) === Effect.Nothing": Every kind that the parsers admit today has a row. This is for the next kind.
firmware/wire/cbor-reader.ts:
  "readHead: usize(bytes) > end - readerAt": It would read at most 8 bytes too far, inside the page, and openArray refuses what does not stop at the end.
  "openArray: isSound": A fault is sticky, and the one caller asks again after the command and the tag.
  "readString: usize(bytes) <= end - readerAt": openArray has checked every string's length before.
firmware/wire/hello.ts:
  "parseHello: bytes < HelloField.Parts": The head lies within `body`, and the parts of so short a hello do not end at its end.
firmware/wire/packet.ts:
  "parsePacket: bytes < PacketField.Payload": The header lies within `body`, and so short a packet has a trailer below 0.
  "writePacketHeader: count > MOST_COUNTED_UNITS": The compiler leaves it out of the core that boards run. test/sim-host/large-core.test.js covers it in the large one.
firmware/update/image.ts:
  "offerPiece: piece >= ImageFormat.PiecesPerPage": Such a piece would have no bytes, and a frame without any is malformed.
firmware/update/spread.ts:
  "handleWant: page >= pagesHeld()": askHostForPiece checks it again, since pages can be lost in between.
  "askHostForPiece: spread.owed === 0": It only saves time. The same test follows.
firmware/manage/plan.ts:
  "offerMessage: min(bytes - at, Limit.FrameBytes)": The later turns of the loop overwrite whatever was copied too many.
firmware/manage/requests.ts:
  "writeRoute: writeNeighbor(at + Limit.AddressBytes, slotOf(neighbor))": It never fails for a neighbor that was just found.
firmware/node/record.ts:
  "readRecord: length <= CHECKSUM_BYTES": So short a record has a tail below 0 bytes, and loads no more than with this check.
gateway/backbone.ts:
  "#isAuthentic: this.#ownerKey === undefined": Without a key the tag is tried under the present one again, and fails again.
