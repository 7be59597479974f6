// The layout of frames on the air. Numbers are little-endian.

/**
 * A frame is this header, a body and, when sealed, a tag. The nonce is Session and Clock. The associated data is the
 * sender's address, the receiver's, and the header.
 */
export enum FrameField {
  /** u8: the version in the high four bits, then FrameFlag bits. */
  Control = 0,
  /** 7 bytes, drawn at random at each start. */
  Session = 1,
  /** 6 bytes: the sender's clock in 1/16 ms from a random start. No two of its frames have the same. */
  Clock = 8,
  Body = 14,
}

export enum FrameFormat {
  Version = 1,
  NonceBytes = 13,
  TagBytes = 8,
  /** Messages are cut at multiples of this, so any relay can cut a long frame further. */
  UnitBytes = 180,
}

export enum FrameFlag {
  Sealed = 1,
}

/** The first byte of a body. Hello has its own layout; all others are packets. Only Data carries application bytes. */
export enum Kind {
  Hello = 0,
  Data = 1,
  Receipt = 2,
  Register = 3,
  Seek = 4,
  Found = 5,
  /** Not a packet: see abi/image.ts. */
  Image = 6,
}

/** A hello is this head, then parts: a Part, a length byte, and that many bytes. Broadcast, it is a beacon. */
export enum HelloField {
  Kind = 0,
  /** u8: a Routing. */
  Mode = 1,
  /** u32: the field's value at the sender. Higher is nearer a gateway, 0 is no route. */
  Heat = 2,
  /** u8: counts beacons, so that a gap shows loss. */
  Sequence = 6,
  /** u16: the next beacon comes within this many 1/16 s. */
  Interval = 7,
  Parts = 9,
}

export enum Part {
  /** Empty: asks for a Proof. */
  Challenge = 1,
  /** The nonce of the frame that carried the Challenge. */
  Proof = 2,
  /** Addresses of the neighbors that heat the sender, its next hop first. */
  Contributors = 3,
  /** u32 ms since the sender's heat left a gateway, and a u16 that names that gateway and its boot. */
  Evidence = 4,
  /** u32 ms: asks for Evidence younger than this. Then u8: the nodes that have passed the request on. */
  Refresh = 5,
  /** The address of a next hop that stopped answering. */
  Lost = 6,
  /** u16 ms for which the sender wants no more messages, then the origin that it means, or zeros for all. */
  Pause = 7,
  /** u32 ms until it is used, and the key that follows the one that sealed this frame. */
  NextKey = 8,
  /** u8: hops to a gateway. */
  Depth = 9,
  /** u32 ms: the sender tested its route, and no longer believes heat that left a gateway longer ago than this. */
  Void = 10,
  /** Entries of the equivalent address table, see MemberEntry. */
  Members = 11,
  /** u8: asks for the table from this slot on. In an answer that does not hold all, where to go on. */
  AskMembers = 12,
  MoreMembers = 13,
  /** On the backbone: the sender is the representative, and announces the group. */
  Announcement = 14,
  /** i32 x and y in cm, then an i32: the potential, or for backpressure the queue's length. */
  Place = 15,
  /** i32 x and y of the nearest gateway, and u32 ms since it said so. */
  Target = 16,
  /** u8 level of the first, u8 bytes in each, and then some of HRAN's filters. */
  Filters = 17,
  /** u16: the id of the plan for which neighbors are to count this beacon. See manage.ts. */
  Probe = 18,
  /** u32 version of the newest image that the sender has, and u16 whole pages of it. */
  Image = 19,
  /** Empty: the sender is a leaf. */
  Leaf = 20,
  /** u8: packets held for the leaf that this hello goes to, or 255 if more wait for it elsewhere. */
  Held = 21,
  /** u8: the channel on which the sender has, or has just found, a route to a gateway. 0 asks for that. */
  Channel = 22,
  /** GrantField, for the neighbor that this hello goes to. */
  Grant = 23,
}

export enum MemberEntry {
  Address = 0,
  /** u8 each. */
  Group = 6,
  Sequence = 7,
  Cost = 8,
  /** What is left of its life, in 1/32 of the announcement interval. */
  Life = 9,
  Size = 10,
}

export enum PacketField {
  Kind = 0,
  /** u8: PacketFlag bits. */
  Flags = 1,
  /** u8: radio hops before this one. */
  Hops = 2,
  /** u8 */
  Port = 3,
  Origin = 4,
  Destination = 10,
  /** u32 serial number, then u32 boot. */
  Id = 16,
  /** u16: bytes in the whole message. */
  Length = 24,
  /** u8: the first unit in this frame in the low five bits, the number of units above them. */
  Units = 26,
  /** u8: rises each time the origin sends again. */
  Attempt = 27,
  /** u16: ms since the origin first sent it. */
  AgeMs = 28,
  /**
   * u16: the top half of the sender's heat. In ALFA's modes, the receiver's potential as the sender knows it, from 0 for
   * -1. In a Seek or Found, the cost of the path, 16 for a good hop.
   */
  Rank = 30,
  /** The units. What follows them is a trailer, which belongs to one hop. */
  Payload = 32,
}

/** The trailer of a message's packet to one neighbor, if it wants a receipt. It may be absent. */
export enum TrailerField {
  /** u16: ms until its origin gives it up. */
  LifeMs = 0,
  Size = 2,
}

export enum PacketFlag {
  /** The origin's application waits for the outcome. */
  Confirm = 1,
  /** The destination answers with a Receipt. */
  WantsReceipt = 2,
  /** The last fragment of an attempt: the destination answers with what it still misses. */
  EndOfAttempt = 4,
  /** Destination names one gateway, but any will do. */
  ToGateway = 8,
  /** Destination names one member of the group whose number is in Rank, but any will do. */
  ToGroup = 16,
  /** It is on its way out of a pit of ALFA's field, or around a void. Then Rank is how near it had come, in 50 cm. */
  Escaping = 32,
  /** From one node to another, so it lays a heat tunnel. */
  Trail = 64,
  /** A Seek or Found that has passed a gateway. */
  ViaGateway = 128,
  /** Data that a parent must not hold for a sleeping leaf. */
  Perishable = 128,
}

/** The payload of a Seek, whose Destination is what is sought. The Found that answers it has the same Id. */
export enum QueryField {
  /** u8: a Query. */
  Style = 0,
  /** u8: for Follow the level of the sender's heat, for Repair the width of the ring. */
  Level = 1,
  /** u8: the hops that it may travel. */
  Reach = 2,
  Size = 3,
}

export enum Query {
  /** The paper's RwREQ. */
  Walk = 0,
  /** FoHEAT: broadcast toward more heat. */
  Follow = 1,
  /** Along a known route, else up to a gateway and over the backbone. */
  Trace = 2,
  /** RoREPAIR */
  Repair = 3,
  /** RoIMP, and the Trace that goes with it to measure the route in use. */
  Improve = 4,
  Measure = 5,
  Flood = 6,
}

/** The payload of a Receipt, whose Id is that of the message. */
export enum ReceiptField {
  /** u8: an Answer. */
  Answer = 0,
  /** u32: a bit for each unit that has not arrived. */
  Missing = 1,
  Size = 5,
}

/** The rest of a Receipt's payload, which release 0.1.0 neither sends nor reads. */
export enum PaceField {
  /** u16: ms before the sender's next message or, after Busy, its next attempt. */
  WaitMs = 5,
  Size = 7,
}

export enum Answer {
  Accepted = 0,
  Refused = 1,
  Busy = 2,
  Partial = 3,
  Forgotten = 4,
  /** From the parent of a sleeping leaf. With Missing units it had no room, and the leaf will wait for a resend. */
  Held = 5,
  /** From a gateway that is offered too much, for some of the messages that want no receipt. */
  SlowDown = 6,
  /** From a leaf to its former parent. It answers no message, and only lays the reverse route. */
  Moved = 7,
}
