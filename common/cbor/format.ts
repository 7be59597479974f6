// The numbers of RFC 8949 and of IANA's registry of CBOR tags. The library for apps imports this file too, so it has
// only what AssemblyScript takes as well.

export enum Major {
  Unsigned = 0,
  Negative = 1,
  Bytes = 2,
  Text = 3,
  Array = 4,
  Map = 5,
  Tag = 6,
  Simple = 7,
}

/** In place of a length. */
export const INDEFINITE = 31;

export enum Simple {
  False = 20,
  True = 21,
  Null = 22,
  Undefined = 23,
  Half = 25,
  Single = 26,
  Double = 27,
}

export enum Tag {
  DateTime = 0,
  Epoch = 1,
  BigUnsigned = 2,
  BigNegative = 3,
  Decimal = 4,
  BigFloat = 5,
  Shareable = 28,
  SharedReference = 29,
  /** The first of the typed arrays. */
  Bytes = 64,
  LastTypedArray = 87,
  Set = 258,
  Map = 259,
  SelfDescribed = 55799,
}
