import { Limit } from "../../firmware/abi/host.js";
import { exp, fromDb, ln } from "../engine/exact-math.js";

export const SLOT_US = 20;
export const SIFS_US = 10;
export const DIFS_US = 50;

const ACK_BYTES = 14;
const RTS_BYTES = 20;
/** MAC header, action category, OUI, random bytes and checksum. */
const ACTION_FRAME_BYTES = 36;
/** The head of each vendor element, which holds up to 250 bytes. */
const ELEMENT_BYTES = 7;
const LONG_PREAMBLE_US = 192;
const OFDM_PREAMBLE_US = 20;

/** Thermal noise in 20 MHz, and a noise figure of 7 dB. With it, DBPSK's formula gives the data sheet's -97 dBm. */
export const CHIP_NOISE_DBM = -94;
/** Data sheets give the signal at which 8 to 10% of frames of about 1,000 bytes are lost. */
const BIT_ERRORS_AT_SENSITIVITY = 1e-5;
/** From this multiple of the SINR at the sensitivity, fewer than one in 100,000 of the longest frames are lost. */
const ERROR_FREE = 2;
const CURVE_STEPS = 1024;

/**
 * The textbook bit error rates all fall about exponentially with the SINR, and DBPSK's does so exactly. `steepness` is
 * the formula's slope at the sensitivity, on logarithmic axes. An entry is -ln of the chance that one bit is right.
 */
function errorCurve(steepness: number): Float64Array {
  return Float64Array.from({ length: CURVE_STEPS }, (_, step) => {
    const sinr = (ERROR_FREE * (step + 0.5)) / CURVE_STEPS;
    return -ln(1 - Math.min(0.5, BIT_ERRORS_AT_SENSITIVITY * exp(steepness * (1 - sinr))));
  });
}

const DBPSK = errorCurve(10.8);
const DQPSK = errorCurve(9.7);
const CCK = errorCurve(13);
/** The union bound of the convolutional code gives 14 to 15.5, by its code rate. */
const OFDM = errorCurve(15);

/** One rate of 802.11b with the long preamble, or of 802.11g with the long slot. */
export class Phy {
  readonly isOfdm: boolean;
  readonly preambleUs: number;
  readonly ackUs: number;
  /** An RTS goes at the rate of the acknowledgement. */
  readonly rtsUs: number;
  /** The rate of the acknowledgement: the highest basic rate that is not above the frame's. */
  readonly ack: Phy;
  /** The slowest rate with the same preamble. A receiver notices a frame as far away as it would at that rate. */
  readonly slowest: Phy;
  /** No bit is lost at this signal over noise and interference, or above. */
  readonly errorFreeSinr: number;

  /** `rate` is in Mbit/s. `basicRates` are the lower ones of its kind, the slowest first. */
  constructor(
    readonly rate: number,
    readonly sensitivityDbm: number,
    private readonly curve: Float64Array,
    basicRates: readonly Phy[] = [],
    isBasic: boolean = basicRates.length === 0,
  ) {
    this.isOfdm = curve === OFDM;
    this.preambleUs = this.isOfdm ? OFDM_PREAMBLE_US : LONG_PREAMBLE_US;
    this.ack = isBasic ? this : basicRates[basicRates.length - 1];
    this.slowest = basicRates[0] ?? this;
    this.ackUs = this.ack.durationUs(ACK_BYTES);
    this.rtsUs = this.ack.durationUs(RTS_BYTES);
    this.errorFreeSinr = ERROR_FREE * fromDb(sensitivityDbm - CHIP_NOISE_DBM);
  }

  /** The airtime of an ESP-NOW frame that carries `length` bytes. */
  frameUs(length: number): number {
    const elements = Math.max(1, Math.ceil(length / Limit.DefaultFrameBytes));
    return this.durationUs(ACTION_FRAME_BYTES + ELEMENT_BYTES * elements + length);
  }

  /** -ln of the chance that all bits in `us` are right, at an SINR below `errorFreeSinr`. */
  errors(sinr: number, us: number): number {
    const step = Math.min(CURVE_STEPS - 1, Math.floor((CURVE_STEPS * sinr) / this.errorFreeSinr));
    return this.curve[step] * this.rate * us;
  }

  private durationUs(bytes: number): number {
    // OFDM: 4 us symbols that also hold 22 service and tail bits, and 6 us of signal extension.
    if (this.isOfdm) return this.preambleUs + 6 + 4 * Math.ceil((22 + 8 * bytes) / (4 * this.rate));
    return this.preambleUs + Math.ceil((8 * bytes) / this.rate);
  }
}

/** Mbit/s, the sensitivity in dBm, the error curve, and whether it is a basic rate. */
type Row = readonly [rate: number, sensitivityDbm: number, curve: Float64Array, isBasic: boolean];

/**
 * Rates that share a preamble. Sensitivities are those of the ESP32-WROOM-32E's data sheet, v2.0, which are up to 2 dB
 * worse than the later chips'. Espressif gives the long-range rates as about 4 dB better than 802.11b.
 */
const FAMILIES: readonly (readonly Row[])[] = [
  [
    [1, -97, DBPSK, true],
    [2, -94, DQPSK, true],
    [5.5, -92, CCK, false],
    [11, -88, CCK, false],
  ],
  [
    [6, -93, OFDM, true],
    [9, -91, OFDM, false],
    [12, -89, OFDM, true],
    [18, -87, OFDM, false],
    [24, -84, OFDM, true],
    [36, -80, OFDM, false],
    [48, -77, OFDM, false],
    [54, -75, OFDM, false],
  ],
  [
    [0.25, -101, DBPSK, true],
    [0.5, -101, DBPSK, true],
  ],
];

const BY_KBPS = new Map<number, Phy>();
for (const family of FAMILIES) {
  const basicRates: Phy[] = [];
  for (const [rate, sensitivityDbm, curve, isBasic] of family) {
    const phy = new Phy(rate, sensitivityDbm, curve, basicRates, isBasic);
    BY_KBPS.set(1000 * rate, phy);
    if (isBasic) basicRates.push(phy);
  }
}

export const DEFAULT_PHY = BY_KBPS.get(1000) as Phy;
export const RATES_MBPS: readonly number[] = [...BY_KBPS.values()].map(({ rate }) => rate).sort((a, b) => a - b);

/** Like a board, it takes a rate that the radio does not have as the default. */
export function phyAt(kbps: number): Phy {
  return BY_KBPS.get(kbps) ?? DEFAULT_PHY;
}
