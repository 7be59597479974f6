// What to simulate, as ../plan.ts writes it: numbers between white space, each list after its length.
#pragma once

#include <cstdint>
#include <istream>
#include <vector>

template <typename Item>
std::istream &operator>>(std::istream &in, std::vector<Item> &items) {
  size_t count = 0;
  in >> count;
  items.resize(count);
  for (Item &item : items) in >> item;
  return in;
}

struct RadioPlan {
  bool isDisc;
  double rangeM;
  double rateMbps;
  uint32_t attempts;
  /// How far below the threshold of decoding a signal is still sensed.
  double senseMarginDb;
  /// Where a disc ends.
  double reachM;
  /// 0 for no RTS/CTS.
  double rtsRateMbps;
  double antennaHeightM;

  friend std::istream &operator>>(std::istream &in, RadioPlan &it) {
    return in >> it.isDisc >> it.rangeM >> it.rateMbps >> it.attempts >> it.senseMarginDb >> it.reachM >>
           it.rtsRateMbps >> it.antennaHeightM;
  }
};

struct Leg {
  double startS, x, y, vx, vy;

  friend std::istream &operator>>(std::istream &in, Leg &it) {
    return in >> it.startS >> it.x >> it.y >> it.vx >> it.vy;
  }
};

struct Setting {
  uint32_t number;
  int32_t value;

  friend std::istream &operator>>(std::istream &in, Setting &it) { return in >> it.number >> it.value; }
};

struct NodePlan {
  bool isGateway;
  std::vector<Leg> legs;
  std::vector<Setting> settings;

  friend std::istream &operator>>(std::istream &in, NodePlan &it) {
    return in >> it.isGateway >> it.legs >> it.settings;
  }
};

struct Offer {
  int64_t atUs;
  uint32_t node;
  /// For a protocol that cannot address "any gateway".
  uint32_t gateway;
  uint32_t bytes;
  /// From the outside world to the node.
  bool isDown;

  friend std::istream &operator>>(std::istream &in, Offer &it) {
    return in >> it.atUs >> it.node >> it.gateway >> it.bytes >> it.isDown;
  }
};

struct Plan {
  uint64_t seed;
  double durationS;
  double wireDelayMs;
  RadioPlan radio;
  std::vector<NodePlan> nodes;
  std::vector<Offer> offers;

  friend std::istream &operator>>(std::istream &in, Plan &it) {
    return in >> it.seed >> it.durationS >> it.wireDelayMs >> it.radio >> it.nodes >> it.offers;
  }
};
