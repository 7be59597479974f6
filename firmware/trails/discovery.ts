// This node's own searches: which query to send for a node, and when. A broken route is first repaired in widening rings.
// Then heat, walks and the gateways are asked, and only then everyone. Floods for a node that is not there grow rare.
import { Counter } from "../abi/counters";
import { PacketFlag, Query } from "../abi/frame";
import { Discovery, Setting } from "../abi/settings";
import { msSince, nowMs } from "../base/clock";
import { count } from "../base/counters";
import { ownAddress } from "../base/identity";
import { randomBetween } from "../base/random";
import { setting } from "../base/settings";
import { contentionMs, replyTimeoutMs } from "../link/contention";
import { isMoving } from "../link/quality";
import { wakeQueue } from "../link/queue";
import { mayQuery } from "../link/rate-limit";
import { noteFoundMember } from "../portals/anycast";
import { liveRouteTo } from "../portals/backbone";
import { field } from "../routing/field";
import { learnRoute, routeAgeMinutes } from "../routing/routes";
import { groupAddress, NOBODY } from "../wire/address";
import { packet } from "../wire/packet";
import { levelCount, levelOf, NO_HEAT } from "./gradient";
import { GOOD_HOP, hopCostOf, INSISTENT, launchQuery, openQuery } from "./queries";
import { QueryEntry } from "./query-cache";

const CAPACITY: i32 = 12;
const FIRST_FLOOD_GAP_MS: i32 = 1000;
const FLOOD_DOUBLINGS: i32 = 5;
/** Between floods the cheap queries go on, so that a node that comes back is soon found. */
const RETRY_MS: i32 = 3000;
const NARROW_RINGS: i32 = 2;
const FORGET_MS: i32 = 120000;
const IMPROVE_DOUBLINGS: i32 = 4;

/** When the table is full, the longest idle gives way, or else one whose floods have failed. */
@unmanaged
class Search {
  target: u64;
  nextAtMs: u64;
  floodAtMs: u64;
  improveAtMs: u64;
  /** Messages since the last improvement. */
  messages: u8;
  /** One more than the next ring of a repair, or 0. Ring 0 asks the neighbors alone. */
  ring: u8;
  hasAskedAround: bool;
  floods: u8;
  improvements: u8;
  /** The cost of the route last found, in good hops. No better one has more. */
  hops: u8;
  isViaGateway: bool;
  isOpen: bool;
}

function searchAt(slot: i32): Search {
  const slots = memory.data(CAPACITY * offsetof<Search>(), 8);
  return changetype<Search>(slots + slot * offsetof<Search>());
}

function findSearch(target: u64): Search | null {
  for (let slot = 0; slot < CAPACITY; slot++) if (searchAt(slot).target === target) return searchAt(slot);
  return null;
}

function claimSearch(target: u64): Search | null {
  let search = findSearch(target);
  if (search !== null) return search;
  for (let slot = 0; slot < CAPACITY; slot++) {
    const other = searchAt(slot);
    if (other.nextAtMs > nowMs && other.floods < 2) continue;
    if (search === null || other.nextAtMs < search.nextAtMs) search = other;
  }
  if (search === null) return null;
  memory.fill(changetype<usize>(search), 0, offsetof<Search>());
  search.target = target;
  return search;
}

function askAround(entry: QueryEntry): i32 {
  if (field.heat !== 0) launchQuery(entry, Query.Trace, INSISTENT);
  const walks = levelOf(packet.destination) !== NO_HEAT ? 1 : field.isGateway ? 0 : setting(Setting.Walks);
  for (let walk = 0; walk < walks; walk++) launchQuery(entry, Query.Walk, 0);
  // Only the other gateways are asked, over the wire.
  if (field.isGateway && walks === 0) return replyTimeoutMs() / 4;
  const hops = field.heat === 0 ? setting(Setting.WalkHops) : setting(Setting.WalkHops) + 3 * i32(field.depth);
  return replyTimeoutMs() + 8 * hops;
}

/**
 * With no heat to follow, the wide rings seldom get around a hole, and would put off the flood by half a second. So in
 * a mesh at rest they come after it, for lossy links, which a flood seldom crosses. So do the walks and the query to the
 * gateways, and the last narrow ring gets half its time.
 */
function floodsFirst(search: Search): bool {
  const mayFlood = search.floods === 0 && search.floodAtMs <= nowMs;
  return i32(search.ring) > NARROW_RINGS && mayFlood && levelOf(search.target) === NO_HEAT && !isMoving();
}

function sendRound(search: Search, entry: QueryEntry): i32 {
  const isGuided = setting(Setting.Discovery) !== Discovery.Flood;
  if (isGuided && search.ring !== 0 && !floodsFirst(search)) {
    const ring = i32(search.ring) - 1;
    search.ring = u8(ring + 1 < levelCount() ? ring + 2 : 0);
    launchQuery(entry, Query.Repair, ring);
    const waitMs = replyTimeoutMs() + 50 * ring;
    return ring === 0 ? waitMs / 4 : floodsFirst(search) ? waitMs / 2 : waitMs;
  }
  const isFirst = !search.hasAskedAround && !floodsFirst(search);
  search.hasAskedAround = true;
  if ((!isFirst || !isGuided) && search.floodAtMs <= nowMs && mayQuery(ownAddress, true)) {
    const gapMs = FIRST_FLOOD_GAP_MS << min(i32(search.floods), FLOOD_DOUBLINGS);
    launchQuery(entry, Query.Flood, search.floods === 0 ? 0 : INSISTENT);
    search.floods = u8(min(i32(search.floods) + 1, 100));
    search.floodAtMs = nowMs + gapMs + contentionMs(20);
    return min(gapMs + contentionMs(20), RETRY_MS);
  }
  const waitMs = isGuided ? askAround(entry) : 0;
  return isFirst && isGuided ? waitMs : randomBetween(RETRY_MS / 2, RETRY_MS);
}

/** Call while a packet has no route. Returns how long until it is worth calling again. Overwrites `packet`. */
export function seek(target: u64, isRepair: bool): i32 {
  const search = claimSearch(target);
  if (search === null) return replyTimeoutMs();
  if (search.nextAtMs > nowMs) return i32(search.nextAtMs - nowMs);
  const entry = openQuery(target, 255);
  if (entry === null) return replyTimeoutMs();
  if (msSince(search.nextAtMs) > FORGET_MS) search.floods = 0;
  if (!search.isOpen) {
    count(Counter.Discoveries);
    // With no heat to confine it, a wider ring has all nodes in it challenge each other.
    if (isRepair || search.hops !== 0) search.ring = levelOf(target) === NO_HEAT ? 1 : 2;
  }
  search.isOpen = true;
  const waitMs = sendRound(search, entry);
  search.nextAtMs = nowMs + waitMs;
  return waitMs;
}

/**
 * A leaf has not come for its packet. It may sleep long, or have moved without word of it reaching this node. So it
 * stays this node's, unless a parent that has heard it since replies. Overwrites `packet`.
 */
export function seekOtherParent(leaf: u64): void {
  const minutes = routeAgeMinutes(leaf);
  const entry = minutes !== 0 && mayQuery(ownAddress, true) ? openQuery(leaf, 255) : null;
  if (entry !== null) launchQuery(entry, Query.Flood, INSISTENT + minutes);
}

/** A flood has gone unanswered, and no route has turned up since. */
export function isOutOfReach(target: u64): bool {
  const search = findSearch(target);
  return search !== null && search.isOpen && search.floods >= 2 && liveRouteTo(target) === NOBODY;
}

function close(search: Search): void {
  search.isOpen = false;
  search.ring = 0;
  search.hasAskedAround = false;
  search.floods = 0;
  search.floodAtMs = min(search.floodAtMs, nowMs + FIRST_FLOOD_GAP_MS);
  search.nextAtMs = nowMs;
}

export function handleFound(from: u64): void {
  const group = i32(packet.port);
  const search = findSearch(group !== 0 ? groupAddress(group) : packet.origin);
  const hops = u8(min(255, max(1, i32(packet.rank) / GOOD_HOP)));
  // The reply has priced each link from the end that will send on it, and only that end knows of failed sends.
  const isWorse = search !== null && !search.isOpen && search.hops !== 0 && hops > search.hops;
  if (!isWorse || liveRouteTo(packet.origin) === NOBODY) learnRoute(packet.origin, from);
  if (group !== 0) noteFoundMember(packet.origin, group, (2 * i32(packet.rank)) / GOOD_HOP);
  wakeQueue();
  if (search === null) return;
  if (search.isOpen || hops < search.hops) search.improvements = 0;
  search.hops = hops;
  if (search.isOpen) search.isViaGateway = (packet.flags & PacketFlag.ViaGateway) !== 0;
  close(search);
}

/** One of this node's messages has left for another node. Now and then a better route is sought. Overwrites `packet`. */
export function noteOwnTraffic(target: u64, hop: u64): void {
  const after = setting(Setting.ImproveAfter);
  if (after === 0 || setting(Setting.Discovery) === Discovery.Flood) return;
  const search = claimSearch(target);
  if (search === null) return;
  close(search);
  const doublings = min(i32(search.improvements), isMoving() ? 2 : IMPROVE_DOUBLINGS);
  search.messages = u8(min(i32(search.messages) + 1, 255));
  const isBest = hop === target && hopCostOf(hop) < 2 * GOOD_HOP;
  if (isBest || i32(search.messages) < min(255, after << doublings) || search.improveAtMs > nowMs) return;
  const entry = openQuery(target, search.hops === 0 ? 255 : i32(search.hops) + 1);
  if (entry === null) return;
  search.messages = 0;
  search.improvements = u8(doublings + 1);
  search.improveAtMs = nowMs + (2000 << (2 * doublings));
  launchQuery(entry, Query.Measure, 0);
  // A shorter route than by the gateways need not lie near the tunnel.
  const leavesTunnel = search.isViaGateway && mayQuery(ownAddress, true);
  search.isViaGateway = false;
  launchQuery(entry, leavesTunnel ? Query.Flood : Query.Improve, 0);
}
