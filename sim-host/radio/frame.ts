import { NOBODY, readAddress, writeAddress } from "../../common/core/address.js";
import { bytesAt, copyBytes } from "../../common/core/bytes.js";
import { type Cipher, SealRecord } from "../../common/core/cipher.js";
import type { Core } from "../../common/core/core.js";
import { decodeFrame, type RawFrame } from "../../common/core/frame.js";
import { LargeLimit } from "../../common/core/large.js";
import { FrameField, FrameFlag, FrameFormat, type PacketField } from "../../firmware/abi/frame.js";
import { Exchange, Limit } from "../../firmware/abi/host.js";
import { DEFAULT_PHY, type Phy } from "./phy.js";

/** Where a frame's bytes start in `Frame.packed`. */
export const BYTES_AT = Exchange.Data - Exchange.Source;

/** A frame between a core's Output.Frame and the driver's last word on it. Frames are reused: copy what you keep. */
export class Frame {
  /** The source's address, the destination's, and the bytes. */
  packed = new DataView(new ArrayBuffer(BYTES_AT + Limit.FrameBytes));
  length = 0;
  /** Less than `length` if the driver cuts the frame. */
  receivedLength = 0;
  sender = 0;
  /** As in address.ts. */
  receiver = NOBODY;
  /** The rate at which it goes on the air. */
  phy: Phy = DEFAULT_PHY;
  sealed = false;
  seal = new SealRecord();
  /** The body in the clear is `bodyLength` bytes of `body` from `bodyAt`. */
  body: DataView = this.packed;
  bodyAt = 0;
  bodyLength = 0;
  /** The frame behind this one in a driver's queue. */
  next: Frame | undefined;

  constructor(readonly onWire = false) {}

  /** The node, as in address.ts, that a packet names. */
  nodeAt(field: PacketField.Origin | PacketField.Destination): number {
    return readAddress(this.body, this.bodyAt + field);
  }

  /** A Kind, or -1 if the body cannot be read. */
  get kind(): number {
    return this.bodyLength > 0 ? this.body.getUint8(this.bodyAt) : -1;
  }

  /** Takes the frame that `core` has just put out, and the record of its sealing. */
  load(sender: number, core: Core, cipher: Cipher): void {
    const length = core.memory.getUint16(core.at + Exchange.Length, true);
    if (BYTES_AT + length > this.packed.byteLength) {
      this.packed = new DataView(new ArrayBuffer(BYTES_AT + LargeLimit.FrameBytes));
    }
    const { packed } = this;
    writeAddress(packed, 0, sender);
    copyBytes(core.memory, core.at + Exchange.Destination, packed, Limit.AddressBytes, Limit.AddressBytes + length);
    this.length = length;
    this.receivedLength = length;
    this.sender = sender;
    this.receiver = readAddress(packed, Limit.AddressBytes);
    this.sealed = (packed.getUint8(BYTES_AT + FrameField.Control) & FrameFlag.Sealed) !== 0;
    this.body = packed;
    this.bodyAt = BYTES_AT + FrameField.Body;
    this.bodyLength = length - FrameField.Body;
    if (this.sealed) this.unseal(cipher);
  }

  raw(): RawFrame {
    const copy = (at: number, length: number): Uint8Array => bytesAt(this.packed, at, length).slice();
    return {
      source: copy(0, Limit.AddressBytes),
      destination: copy(Limit.AddressBytes, Limit.AddressBytes),
      bytes: copy(BYTES_AT, this.length),
      onWire: this.onWire,
    };
  }

  private unseal(cipher: Cipher): void {
    const record = cipher.latest;
    cipher.latest = this.seal;
    this.seal = record;
    this.bodyLength -= FrameFormat.TagBytes;
    if (!record.produced(this.packed, this.bodyAt, this.bodyLength)) {
      // The core has sealed something else since.
      const plain = decodeFrame(this.raw(), record.key)?.plain;
      if (plain === undefined) throw new Error("a frame does not open with the key of the latest seal");
      record.length = -1;
      bytesAt(record.plain, 0, plain.length).set(plain);
    }
    this.body = record.plain;
    this.bodyAt = 0;
  }
}
