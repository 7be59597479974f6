// Usage: program heatmesh|aodv|olsr [ATTRIBUTE VALUE]... < plan. Prints what happened as JSON.
// It is one translation unit, because each would take as long to compile as the whole.
#include <ctime>
#include <iostream>
#include <utility>

#include "board.h"
#include "ns3/aodv-helper.h"
#include "ns3/config.h"
#include "ns3/olsr-helper.h"
#include "ns3/rng-seed-manager.h"
#include "peers.h"

static void runAndReport(const World &world, const std::map<uint32_t, uint32_t> &drops = {}) {
  Simulator::Stop(Seconds(world.plan.durationS));
  Simulator::Run();
  std::cout << "{\"cpuS\":" << double(std::clock()) / CLOCKS_PER_SEC << ",\"transmissions\":" << world.transmissions;
  std::cout << ",\"routingPackets\":" << world.routingPackets << ",\"arrivalsUs\":[";
  const char *comma = "";
  for (int64_t atUs : world.arrivalsUs) std::cout << std::exchange(comma, ",") << atUs;
  std::cout << "],\"drops\":{";
  comma = "";
  for (auto [reason, count] : drops) std::cout << std::exchange(comma, ",") << '"' << reason << "\":" << count;
  std::cout << "}}" << std::endl;
  Simulator::Destroy();
}

static void runHeatmesh(World &world) {
  Mesh mesh{world, {}, {}, {}, {}};
  for (uint32_t node = 0; node < world.nodes.GetN(); node++) mesh.boards.emplace_back(mesh, node);
  world.offerAll([&mesh](const Offer &offer, const std::vector<uint8_t> &message) {
    Board &board = mesh.boards[offer.node];
    if (!offer.isDown) return board.send(Mac48Address("01:00:00:00:00:00"), message);
    Board *gateway = mesh.heardBy[board.address()];
    (gateway != nullptr ? gateway : mesh.gateways[0])->send(board.address(), message);
  });
  runAndReport(world, mesh.drops);
}

static void runPeer(World &world, const Ipv4RoutingHelper &routing) {
  Peers peers(world, routing);
  runAndReport(world);
}

int main(int count, char **arguments) {
  const std::string protocol = count % 2 == 0 ? arguments[1] : "";
  Plan plan;
  if ((protocol != "heatmesh" && protocol != "aodv" && protocol != "olsr") || !(std::cin >> plan)) {
    std::cerr << "expected heatmesh, aodv or olsr, and a plan on standard input\n";
    return 2;
  }
  for (int at = 2; at < count; at += 2) Config::SetDefault(arguments[at], StringValue(arguments[at + 1]));
  RngSeedManager::SetRun(plan.seed);
  World world(plan);
  if (protocol == "heatmesh") runHeatmesh(world);
  else if (protocol == "aodv") runPeer(world, AodvHelper());
  else runPeer(world, OlsrHelper());
}
