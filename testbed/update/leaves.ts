// A sleeping leaf fetches an update from its parent when it wakes, and needs nobody then.
import { Aim, ImageKind } from "../../firmware/abi/image.js";
import { asleepText } from "../experiments/errors.js";
import type { Orders } from "./deliver.js";
import type { Offer } from "./offer.js";
import { holdsWhole, type Standing } from "./release.js";

/** Sees to it that each leaf's parent has the image and, if that is aimed, the leaf's manifest. */
export async function leaveWithParents(offer: Offer, leaves: readonly string[]): Promise<void> {
  const { fleet, release, version, aim } = offer;
  const parents = new Map<string, string | undefined>();
  await fleet.mesh.each(leaves, async (leaf) => parents.set(leaf, await fleet.parentOf(leaf)));
  // Carrying costs a parent the image that it could go back to, so it is not asked to on a guess.
  const isMeant = (leaf: string): boolean =>
    aim === Aim.Keep ||
    release.image.kind === ImageKind.Core ||
    fleet.progress.has(leaf) ||
    offer.chipAt(leaf) !== undefined;
  const carrying: Orders = new Map();
  for (const leaf of leaves.filter(isMeant)) offer.enlist(parents.get(leaf), carrying);
  await offer.deliver(carrying);

  const orders = offer.ordersFor(leaves);
  await fleet.mesh.each(leaves, async (leaf) => {
    const parent = fleet.progress.get(parents.get(leaf) ?? "");
    // A gateway that has just restarted knows no route to the leaf. Then any node may be its parent.
    const candidates = parents.get(leaf) === undefined ? [...fleet.progress.values()] : [parent];
    const isServed = candidates.every((node) => node !== undefined && holdsWhole(node, version));
    const note = (state: Standing["state"], text: string): void =>
      void offer.verdicts.set(leaf, {
        state,
        text: `${asleepText({ dueAtMs: fleet.mesh.leaves.dueAtMs(leaf) })}; ${text}`,
      });
    if (isServed && (aim === Aim.Everyone || (await fleet.give(leaf, orders.get(leaf) ?? [])))) {
      note("asleep", "takes it when it wakes");
    } else if (isMeant(leaf)) {
      note("waiting", "no parent keeps the image for it, so it needs --wait");
    } else {
      note("skipped", "its chip is not known, so name it with --to if the image is for it");
    }
  });
}

/** Follows the leaves that wake within that time, and sends the image to those whose parents do not have it. */
export async function awaitLeaves(offer: Offer, leaves: readonly string[], waitMs: number): Promise<void> {
  const { fleet } = offer;
  const endMs = performance.now() + waitMs;
  const isDone = (leaf: string): boolean => offer.isDone(leaf) && offer.standingAt(leaf).state !== "asleep";
  const isComing = (leaf: string): boolean =>
    !fleet.asleep.has(leaf) ||
    fleet.awaitWaking(leaf, endMs - performance.now(), offer.verdicts.get(leaf)?.state !== "asleep");
  const looked = (): boolean => leaves.filter((leaf) => !isDone(leaf) && isComing(leaf)).length > 0;
  await offer.deliver(offer.ordersFor(leaves), { isDone, looked, patienceMs: waitMs + offer.patienceMs });
}
