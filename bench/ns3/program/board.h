// One heatmesh core on one ns-3 radio, which stands in for the ESP-NOW driver.
#pragma once

#include <cmath>
#include <deque>
#include <map>

#include "core.h"
#include "generated/heatmesh_abi.h"
#include "ns3/random-variable-stream.h"
#include "ns3/wifi-mac.h"
#include "ns3/wifi-mpdu.h"
#include "world.h"

class Board;

struct Mesh {
  World &world;
  std::deque<Board> boards;
  std::vector<Board *> gateways;
  /// By Counter: the copies of messages that cores gave up or refused.
  std::map<uint32_t, uint32_t> drops;
  /// For each node, the gateway that last heard from it.
  std::map<Mac48Address, Board *> heardBy;
};

class Board {
 public:
  Board(Mesh &mesh, uint32_t node) : mesh(mesh), node(node), device(mesh.world.device(node)) {
    device->SetReceiveCallback(MakeCallback(&Board::received, this));
    device->GetPhy()->TraceConnectWithoutContext("MonitorSnifferRx", MakeCallback(&Board::measured, this));
    device->GetPhy()->TraceConnectWithoutContext("PhyTxEnd", MakeCallback(&Board::transmitted, this));
    device->GetMac()->TraceConnectWithoutContext("AckedMpdu", MakeCallback(&Board::acknowledged, this));
    device->GetMac()->TraceConnectWithoutContext("DroppedMpdu", MakeCallback(&Board::abandoned, this));
    if (mesh.world.plan.nodes[node].isGateway) mesh.gateways.push_back(this);
    Simulator::ScheduleWithContext(node, Time(0), &Board::start, this);
  }

  Mac48Address address() const { return device->GetMac()->GetAddress(); }

  void send(Mac48Address to, const std::vector<uint8_t> &message) {
    w2c_heatmesh_handleTimer(core, nowMs(), 0);
    to.CopyTo(exchange + HEATMESH_EXCHANGE_DESTINATION);
    int32_t handle = w2c_heatmesh_beginMessage(core, nowMs(), 0, PORT, message.size(), 0);
    if (handle >= 0) memcpy(data, message.data(), message.size());
    if (handle < 0 || w2c_heatmesh_writeMessage(core, handle, 0, message.size()) != HEATMESH_REFUSAL_NONE ||
        w2c_heatmesh_commitMessage(core, handle) != HEATMESH_REFUSAL_NONE) {
      mesh.drops[HEATMESH_COUNTER_REFUSED]++;
    }
    drain();
  }

 private:
  static constexpr uint32_t PORT = 1;
  /// Set aside by the IEEE for experiments.
  static constexpr uint16_t ETHER_TYPE = 0x88b5;
  /// ESP-NOW puts 43 bytes around a frame, and ns-3 36.
  static constexpr uint32_t PADDING_BYTES = 7;
  static constexpr uint64_t NO_PACKET = UINT64_MAX;

  Mesh &mesh;
  const uint32_t node;
  const Ptr<WifiNetDevice> device;
  w2c_heatmesh *const core = core_create();
  uint8_t *const exchange = core_exchange(core);
  uint8_t *const data = exchange + HEATMESH_EXCHANGE_DATA;
  /// Boards do not tick together.
  int64_t clockLeadUs = 0;
  EventId timer;
  int64_t deadlineMs = -1;
  Mac48Address latestReceiver;
  int32_t latestDbm = 0;
  /// Of the packet whose fate the core waits for.
  uint64_t flyingUid = NO_PACKET;

  uint32_t nowMs() const { return (Simulator::Now().GetMicroSeconds() + clockLeadUs) / 1000; }

  template <typename Number>
  Number field(uint32_t offset) const {
    Number value;
    memcpy(&value, exchange + offset, sizeof value);
    return value;
  }

  Mac48Address addressAt(uint32_t offset) const {
    Mac48Address found;
    found.CopyFrom(exchange + offset);
    return found;
  }

  Mac48Address destination() const { return addressAt(HEATMESH_EXCHANGE_DESTINATION); }

  Ptr<Packet> outgoing() const { return Create<Packet>(data, field<uint16_t>(HEATMESH_EXCHANGE_LENGTH)); }

  void loadFrame(Mac48Address from, Mac48Address to, Ptr<const Packet> packet, uint32_t length) {
    from.CopyTo(exchange + HEATMESH_EXCHANGE_SOURCE);
    to.CopyTo(exchange + HEATMESH_EXCHANGE_DESTINATION);
    packet->CopyData(data, length);
  }

  void start() {
    const NodePlan &plan = mesh.world.plan.nodes[node];
    auto random = CreateObject<UniformRandomVariable>();
    clockLeadUs = random->GetInteger(0, 999);
    address().CopyTo(exchange + HEATMESH_EXCHANGE_SOURCE);
    for (int index = 0; index < HEATMESH_LIMIT_ENTROPY_BYTES; index++) data[index] = random->GetInteger(0, 255);
    w2c_heatmesh_start(core, nowMs(), 0, 0);
    for (const Setting &setting : plan.settings) configure(setting);
    configure({HEATMESH_SETTING_SENSITIVITY_DBM, THRESHOLD_DBM});
    memcpy(data, "heatmesh in ns-3", HEATMESH_LIMIT_KEY_BYTES);
    NS_ABORT_MSG_IF(w2c_heatmesh_setKey(core) != HEATMESH_REFUSAL_NONE, "the core refuses the key");
    drain();
    if (!plan.isGateway) return;
    w2c_heatmesh_handleUplink(core, nowMs(), 0, true);
    drain();
  }

  void configure(Setting setting) {
    NS_ABORT_MSG_IF(w2c_heatmesh_setSetting(core, setting.number, setting.value) != HEATMESH_REFUSAL_NONE,
                    "the core refuses " << setting.value << " for setting " << setting.number);
  }

  void drain() {
    for (uint32_t output; (output = w2c_heatmesh_poll(core)) != HEATMESH_OUTPUT_IDLE;) {
      if (output == HEATMESH_OUTPUT_FRAME) transmit();
      else if (output == HEATMESH_OUTPUT_MESSAGE) takeMessage();
      else if (output == HEATMESH_OUTPUT_WIRE) passOverWire();
      else if (output == HEATMESH_OUTPUT_HEARD) mesh.heardBy[addressAt(HEATMESH_EXCHANGE_SOURCE)] = this;
      else if (output == HEATMESH_OUTPUT_DROPPED) mesh.drops[exchange[HEATMESH_EXCHANGE_DETAIL]]++;
      else if (output == HEATMESH_OUTPUT_RESTART_RADIO) flyingUid = NO_PACKET;
    }
    int64_t wakeMs = int64_t(nowMs()) + field<uint32_t>(HEATMESH_EXCHANGE_DELAY_MS);
    if (wakeMs == deadlineMs) return;
    deadlineMs = wakeMs;
    timer.Cancel();
    timer = Simulator::Schedule(Max(Time(0), MicroSeconds(1000 * wakeMs - clockLeadUs) - Simulator::Now()), [this] {
      deadlineMs = -1;
      w2c_heatmesh_handleTimer(core, nowMs(), 0);
      drain();
    });
  }

  void transmit() {
    Ptr<Packet> packet = outgoing();
    packet->AddPaddingAtEnd(PADDING_BYTES);
    flyingUid = packet->GetUid();
    // Not from inside one of the MAC's own callbacks.
    Simulator::ScheduleNow([this, packet, to = destination()] { device->Send(packet, to, ETHER_TYPE); });
  }

  void takeMessage() {
    uint32_t handle = exchange[HEATMESH_EXCHANGE_HANDLE];
    mesh.world.arrived(node, data, w2c_heatmesh_readMessage(core, handle, 0));
    w2c_heatmesh_handleVerdict(core, nowMs(), 0, handle, HEATMESH_VERDICT_ACCEPT);
  }

  void passOverWire() {
    Mac48Address to = destination();
    for (Board *other : mesh.gateways) {
      if (other == this || !(to.IsBroadcast() || to == other->address())) continue;
      Simulator::Schedule(Seconds(mesh.world.plan.wireDelayMs / 1000), [this, other, to, packet = outgoing()] {
        other->loadFrame(address(), to, packet, packet->GetSize());
        w2c_heatmesh_handleWire(other->core, other->nowMs(), 0, packet->GetSize());
        other->drain();
      });
    }
  }

  /// The PHY reports each frame just before the MAC passes it up.
  void measured(Ptr<const Packet> frame, uint16_t, WifiTxVector, MpduInfo, SignalNoiseDbm power, uint16_t) {
    WifiMacHeader header;
    frame->PeekHeader(header);
    latestReceiver = header.GetAddr1();
    latestDbm = std::lround(power.signal);
  }

  bool received(Ptr<NetDevice>, Ptr<const Packet> packet, uint16_t, const Address &from) {
    uint32_t length = packet->GetSize() - PADDING_BYTES;
    loadFrame(Mac48Address::ConvertFrom(from), latestReceiver, packet, length);
    w2c_heatmesh_handleFrame(core, nowMs(), 0, length, latestDbm);
    drain();
    return true;
  }

  void transmitted(Ptr<const Packet> frame) {
    WifiMacHeader header;
    frame->PeekHeader(header);
    if (header.GetAddr1().IsBroadcast()) finish(frame, HEATMESH_SEND_STATUS_SENT);
  }

  void acknowledged(Ptr<const WifiMpdu> mpdu) { finish(mpdu->GetPacket(), HEATMESH_SEND_STATUS_SENT); }

  void abandoned(WifiMacDropReason, Ptr<const WifiMpdu> mpdu) {
    finish(mpdu->GetPacket(), HEATMESH_SEND_STATUS_UNACKNOWLEDGED);
  }

  void finish(Ptr<const Packet> packet, uint32_t status) {
    if (packet->GetUid() != flyingUid) return;
    flyingUid = NO_PACKET;
    w2c_heatmesh_handleSent(core, nowMs(), 0, status);
    drain();
  }
};
