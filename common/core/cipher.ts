import { createCipheriv, createDecipheriv } from "node:crypto";
import { FrameFormat } from "../../firmware/abi/frame.js";
import { Limit } from "../../firmware/abi/host.js";
import { bytesAt, copyBytes, sameBytes } from "./bytes.js";
import { LargeLimit } from "./large.js";

const ALGORITHM = "aes-128-ccm";
const OPTIONS = { authTagLength: FrameFormat.TagBytes };

/** Writes the ciphertext and then the tag to `sealed`. */
export function seal(
  key: Uint8Array,
  nonce: Uint8Array,
  associated: Uint8Array,
  plain: Uint8Array,
  sealed: Uint8Array = new Uint8Array(plain.length + FrameFormat.TagBytes),
): Uint8Array {
  const cipher = createCipheriv(ALGORITHM, key, nonce, OPTIONS);
  cipher.setAAD(associated, { plaintextLength: plain.length });
  sealed.set(cipher.update(plain));
  cipher.final();
  sealed.set(cipher.getAuthTag(), plain.length);
  return sealed;
}

/** The plaintext, if the bytes are authentic. */
export function open(
  key: Uint8Array,
  nonce: Uint8Array,
  associated: Uint8Array,
  sealed: Uint8Array,
): Uint8Array | undefined {
  const length = sealed.length - FrameFormat.TagBytes;
  if (length < 0) return undefined;
  const decipher = createDecipheriv(ALGORITHM, key, nonce, OPTIONS);
  decipher.setAuthTag(sealed.subarray(length));
  decipher.setAAD(associated, { plaintextLength: length });
  const plain = decipher.update(sealed.subarray(0, length));
  try {
    decipher.final();
  } catch {
    return undefined;
  }
  // Not a Buffer, whose `slice` would not copy.
  return new Uint8Array(plain.buffer, plain.byteOffset, plain.length);
}

const NONCE_AT = Limit.KeyBytes;
const ASSOCIATED_AT = 32;
const ASSOCIATED_ROOM = 64;
const SEALED_AT = ASSOCIATED_AT + ASSOCIATED_ROOM;

/** Everything that went into one call of `seal`, and what came out. */
export class SealRecord {
  readonly plain: DataView;
  readonly inputs: DataView;
  /** Of the plaintext. Negative when nothing is recorded. */
  length = -1;
  associatedLength = 0;

  // Views of the buffers are cached, so that sealing a frame allocates less.
  readonly key: Uint8Array;
  private readonly nonce: Uint8Array;
  private readonly sealed: Uint8Array;
  private associated: Uint8Array;
  private readonly plainOfLength: Uint8Array[] = [];

  constructor(room: number = Limit.FrameBytes) {
    this.plain = new DataView(new ArrayBuffer(room));
    this.inputs = new DataView(new ArrayBuffer(SEALED_AT + room + FrameFormat.TagBytes));
    this.key = bytesAt(this.inputs, 0, Limit.KeyBytes);
    this.nonce = bytesAt(this.inputs, NONCE_AT, FrameFormat.NonceBytes);
    this.sealed = bytesAt(this.inputs, SEALED_AT, room + FrameFormat.TagBytes);
    this.associated = bytesAt(this.inputs, ASSOCIATED_AT, 0);
  }

  /** Seals what has been copied in. */
  seal(length: number, associatedLength: number): void {
    this.length = length;
    this.associatedLength = associatedLength;
    if (this.associated.length !== associatedLength)
      this.associated = bytesAt(this.inputs, ASSOCIATED_AT, associatedLength);
    this.plainOfLength[length] ??= bytesAt(this.plain, 0, length);
    seal(this.key, this.nonce, this.associated, this.plainOfLength[length], this.sealed);
  }

  /** Whether this call produced the `length` bytes of ciphertext, and the tag, at `sealed`. */
  produced(view: DataView, sealed: number, length: number): boolean {
    return length === this.length && sameBytes(view, sealed, this.inputs, SEALED_AT, length + FrameFormat.TagBytes);
  }
}

/**
 * Serves the core's imports. It remembers each seal, so that a frame which arrives unchanged at a node with the same
 * key is opened by comparison. Anything else goes to the real cipher, and so gets the real answer.
 */
export class Cipher {
  /** The latest seal. A caller may take it away and leave another record in its place. */
  latest = new SealRecord();
  /** The seal of the frame that is being received. */
  expected: SealRecord | undefined;
  /** Whether the latest `open` failed. */
  rejected = false;

  /** A frame with that seal is about to be received. */
  expect(record: SealRecord): void {
    this.expected = record;
    this.rejected = false;
  }

  seal(
    page: DataView,
    key: number,
    nonce: number,
    associated: number,
    associatedLength: number,
    plain: number,
    length: number,
    sealed: number,
  ): boolean {
    if (length > LargeLimit.FrameBytes || associatedLength > ASSOCIATED_ROOM) return false;
    if (length > this.latest.plain.byteLength) this.latest = new SealRecord(LargeLimit.FrameBytes);
    const record = this.latest;
    copyBytes(page, key, record.inputs, 0, Limit.KeyBytes);
    copyBytes(page, nonce, record.inputs, NONCE_AT, FrameFormat.NonceBytes);
    copyBytes(page, associated, record.inputs, ASSOCIATED_AT, associatedLength);
    copyBytes(page, plain, record.plain, 0, length);
    record.seal(length, associatedLength);
    copyBytes(record.inputs, SEALED_AT, page, sealed, length + FrameFormat.TagBytes);
    return true;
  }

  open(
    page: DataView,
    key: number,
    nonce: number,
    associated: number,
    associatedLength: number,
    sealed: number,
    length: number,
    plain: number,
  ): boolean {
    const record = this.expected;
    this.rejected = false;
    if (
      record?.produced(page, sealed, length) &&
      associatedLength === record.associatedLength &&
      sameBytes(page, key, record.inputs, 0, Limit.KeyBytes) &&
      sameBytes(page, nonce, record.inputs, NONCE_AT, FrameFormat.NonceBytes) &&
      sameBytes(page, associated, record.inputs, ASSOCIATED_AT, associatedLength)
    ) {
      copyBytes(record.plain, 0, page, plain, length);
      return true;
    }
    const output = open(
      bytesAt(page, key, Limit.KeyBytes),
      bytesAt(page, nonce, FrameFormat.NonceBytes),
      bytesAt(page, associated, associatedLength),
      bytesAt(page, sealed, length + FrameFormat.TagBytes),
    );
    this.rejected = output === undefined;
    // Mbed TLS wipes its output when the tag is wrong, so the core must not count on finding it untouched.
    if (output === undefined) bytesAt(page, plain, length).fill(0);
    else bytesAt(page, plain, length).set(output);
    return output !== undefined;
  }
}
