import { exp, fromDb, ln, toDb } from "../engine/exact-math.js";
import type { Random } from "../engine/random.js";
import type { Radio } from "../scenario/model.js";
import type { PathLoss } from "../site/site.js";
import { hashOfPair } from "./pair-hash.js";
import { CHIP_NOISE_DBM, DEFAULT_PHY, type Phy } from "./phy.js";

/** Power is a multiple of the threshold, which is the sensitivity at the scenario's rate. */
export interface RadioModel {
  /** Nothing is disturbed beyond this distance, and nothing has a mean power of 1 beyond `linkRangeM`. */
  readonly reachM: number;
  readonly linkRangeM: number;
  readonly noise: number;
  readonly weakestDisturbing: number;
  weakestSensed(phy: Phy): number;
  weakestDecodable(phy: Phy): number;
  meanPower(from: number, to: number, squaredM: number): number;
  /** The factor by which one frame's power differs from the mean. */
  fade(): number;
  delivery(meanPower: number): number;
}

/** Carrier sense needs only the preamble, so it works this far below the threshold. */
const SENSE_MARGIN = fromDb(-6);
/** Weaker signals are left out. */
const DISTURB_MARGIN_DB = 10;
/** Path loss laws do not hold in the near field. */
const NEAREST_SQUARED_M = 1;

/** `pathLoss` is a site's own, in place of the environment's. */
export function radioModel(radio: Radio, phy: Phy, random: Random, pathLoss?: PathLoss): RadioModel {
  if (radio.model === "espnow") {
    return new EspNow({ ...ENVIRONMENTS[radio.environment], ...pathLoss }, phy.sensitivityDbm, random);
  }
  return new (radio.model === "disc" ? Disc : TwoRay)(
    radio.range,
    phy.sensitivityDbm,
    radio.senseRange,
    radio.antennaHeight,
  );
}

/** The power that frames at `phy` need, where a range or a link is given for a rate with `sensitivityDbm`. */
export function thresholdOf(phy: Phy, sensitivityDbm: number): number {
  return phy.sensitivityDbm <= sensitivityDbm ? 1 : fromDb(phy.sensitivityDbm - sensitivityDbm);
}

/** Without fading, a frame is decodable exactly within the range, which is shorter at less sensitive rates. */
abstract class Steady {
  readonly noise = 0;

  constructor(
    readonly linkRangeM: number,
    private readonly sensitivityDbm: number,
    protected readonly senseRangeM?: number,
    protected readonly heightM: number = 1,
  ) {}

  weakestDecodable(phy: Phy): number {
    return thresholdOf(phy, this.sensitivityDbm);
  }

  fade(): number {
    return 1;
  }

  delivery(meanPower: number): number {
    return meanPower >= 1 ? 1 : 0;
  }
}

/** Power falls with the cube of the distance, and ends at the range, or else at the sensing range. */
class Disc extends Steady implements RadioModel {
  readonly reachM = this.senseRangeM ?? this.linkRangeM;
  readonly weakestDisturbing = this.meanPower(0, 0, this.reachM * this.reachM);

  weakestSensed(): number {
    return this.weakestDisturbing;
  }

  meanPower(_from: number, _to: number, squaredM: number): number {
    const squaredRange = this.linkRangeM * this.linkRangeM;
    const ratio = squaredRange / Math.max(squaredM, Math.min(NEAREST_SQUARED_M, squaredRange));
    return ratio * Math.sqrt(ratio);
  }
}

/** Where the ground's reflection takes over from free space: 4 pi h^2 / wavelength, for 2.4 GHz at 1 m height. */
const CROSSOVER_M = 100;

class TwoRay extends Steady implements RadioModel {
  private readonly crossoverM = CROSSOVER_M * this.heightM * this.heightM;
  private readonly crossoverSquaredM = this.crossoverM * this.crossoverM;
  private readonly lossAtRange = this.lossAt(this.linkRangeM * this.linkRangeM);
  private readonly sensed =
    this.senseRangeM === undefined ? SENSE_MARGIN : this.meanPower(0, 0, this.senseRangeM * this.senseRangeM);
  readonly weakestDisturbing = Math.min(this.sensed, fromDb(-DISTURB_MARGIN_DB));
  readonly reachM = this.distanceAt(this.lossAtRange / this.weakestDisturbing);

  weakestSensed(): number {
    return this.sensed;
  }

  meanPower(_from: number, _to: number, squaredM: number): number {
    return this.lossAtRange / this.lossAt(squaredM);
  }

  private lossAt(squaredM: number): number {
    return Math.max(squaredM, NEAREST_SQUARED_M) * Math.max(squaredM, this.crossoverSquaredM);
  }

  private distanceAt(loss: number): number {
    return Math.sqrt(Math.min(Math.sqrt(loss), loss / this.crossoverSquaredM));
  }
}

interface Environment extends PathLoss {
  /** Standard deviations: of one direction between two nodes, and of one frame. */
  asymmetryDb: number;
  fadingDb: number;
}

/** 20 dBm, less 40 dB for the first metre at 2.4 GHz. */
const DBM_AT_ONE_METRE = -20;

export const ENVIRONMENTS: Record<"open-air" | "indoor", Environment> = {
  "open-air": { dbmAtOneMetre: DBM_AT_ONE_METRE, exponent: 3.28, shadowingDb: 1, asymmetryDb: 0.7, fadingDb: 3 },
  indoor: { dbmAtOneMetre: DBM_AT_ONE_METRE, exponent: 4.5, shadowingDb: 6, asymmetryDb: 2, fadingDb: 5 },
};

export function pathLossOf(environment: keyof typeof ENVIRONMENTS): PathLoss {
  const { dbmAtOneMetre, exponent, shadowingDb } = ENVIRONMENTS[environment];
  return { dbmAtOneMetre, exponent, shadowingDb };
}

/** The bound of a triangular distribution, in standard deviations. */
const TRIANGLE_BOUND = Math.sqrt(6);
const FADE_STEPS = 4096;
/**
 * A board is noisier than a chip on a test bench. With this much more, half of all frames of 100 bytes arrive at the
 * data sheet's sensitivity for 1 Mbit/s, which is how the open air was fitted to its range test.
 */
const BOARD_NOISE_DB = 2;
/** This far below the sensitivity, noise spoils even an acknowledgement. */
const HOPELESS_MARGIN = fromDb(-3);

/** Log-distance path loss, fixed shadowing for each pair and each direction, and logistic fading for each frame. */
class EspNow implements RadioModel {
  readonly noise: number;
  readonly weakestDisturbing: number;
  readonly reachM: number;
  readonly linkRangeM: number;
  private readonly marginAtOneMetreDb: number;
  private readonly fadingScaleDb: number;
  private readonly fades: Float64Array;
  private readonly pairSalt: number;
  private readonly directionSalt: number;

  constructor(
    private readonly environment: Environment,
    private readonly sensitivityDbm: number,
    private readonly random: Random,
  ) {
    // A fast rate shortens the links, but not the distance over which a signal disturbs.
    const disturbingDb = DISTURB_MARGIN_DB + Math.max(0, sensitivityDbm - DEFAULT_PHY.sensitivityDbm);
    this.weakestDisturbing = fromDb(-disturbingDb);
    this.noise = fromDb(CHIP_NOISE_DBM + BOARD_NOISE_DB - sensitivityDbm);
    this.marginAtOneMetreDb = environment.dbmAtOneMetre - sensitivityDbm;
    const bestDb = this.marginAtOneMetreDb + TRIANGLE_BOUND * (environment.shadowingDb + environment.asymmetryDb);
    this.linkRangeM = fromDb(bestDb / environment.exponent);
    this.reachM = fromDb((bestDb + disturbingDb) / environment.exponent);
    this.fadingScaleDb = (environment.fadingDb * Math.sqrt(3)) / Math.PI;
    this.fades = Float64Array.from({ length: FADE_STEPS }, (_, step) =>
      fromDb(this.fadingScaleDb * ln((step + 0.5) / (FADE_STEPS - step - 0.5))),
    );
    this.pairSalt = random.uint32() | 0;
    this.directionSalt = random.uint32() | 0;
  }

  weakestSensed(phy: Phy): number {
    return SENSE_MARGIN * fromDb(phy.slowest.sensitivityDbm - this.sensitivityDbm);
  }

  weakestDecodable(phy: Phy): number {
    return HOPELESS_MARGIN * fromDb(phy.slowest.sensitivityDbm - this.sensitivityDbm);
  }

  meanPower(from: number, to: number, squaredM: number): number {
    const { exponent, shadowingDb, asymmetryDb } = this.environment;
    return fromDb(
      this.marginAtOneMetreDb -
        (exponent / 2) * toDb(Math.max(squaredM, NEAREST_SQUARED_M)) +
        shadowingDb * deviation(this.pairSalt, Math.min(from, to), Math.max(from, to)) +
        asymmetryDb * deviation(this.directionSalt, from, to),
    );
  }

  fade(): number {
    return this.fades[this.random.below(FADE_STEPS)];
  }

  delivery(meanPower: number): number {
    return meanPower < this.weakestDisturbing ? 0 : 1 / (1 + exp(-toDb(meanPower) / this.fadingScaleDb));
  }
}

/** A fixed triangular draw with a standard deviation of 1 for each ordered pair. */
function deviation(salt: number, one: number, other: number): number {
  const hash = hashOfPair(salt, one, other);
  return (((hash >>> 16) - (hash & 0xffff)) / 0xffff) * TRIANGLE_BOUND;
}
