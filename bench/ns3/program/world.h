// Nodes, movement and ns-3's 802.11b in ad hoc mode: what all protocols have in common.
#pragma once

#include <cstring>

#include "ns3/constant-position-mobility-model.h"
#include "ns3/constant-velocity-mobility-model.h"
#include "ns3/double.h"
#include "ns3/propagation-delay-model.h"
#include "ns3/propagation-loss-model.h"
#include "ns3/simulator.h"
#include "ns3/string.h"
#include "ns3/uinteger.h"
#include "ns3/wifi-mac-header.h"
#include "ns3/wifi-net-device.h"
#include "ns3/yans-wifi-channel.h"
#include "ns3/yans-wifi-helper.h"
#include "plan.h"
#include "rts-limit.h"

using namespace ns3;

/// ns-3's default for detecting a preamble. The power is chosen so that this much arrives at the range.
constexpr int THRESHOLD_DBM = -82;
/// ns-3's default for the weakest signal that it looks at.
constexpr double WEAKEST_DBM = -101;

class World {
 public:
  const Plan &plan;
  NodeContainer nodes;
  NetDeviceContainer devices;
  /// For each offer, when it first arrived, or -1.
  std::vector<int64_t> arrivalsUs;
  /// Repeats count. Acknowledgements, RTSs and CTSs do not.
  uint64_t transmissions = 0;
  /// The packets of AODV or OLSR itself, from the first offer on.
  uint64_t routingPackets = 0;

  explicit World(const Plan &plan) : plan(plan), arrivalsUs(plan.offers.size(), -1) {
    nodes.Create(plan.nodes.size());
    for (uint32_t node = 0; node < nodes.GetN(); node++) nodes.Get(node)->AggregateObject(movement(node));
    installRadios();
  }

  Ptr<WifiNetDevice> device(uint32_t node) const { return DynamicCast<WifiNetDevice>(devices.Get(node)); }

  /// A message begins with the index of its offer.
  template <typename Send>
  void offerAll(Send send) {
    for (uint32_t index = 0; index < plan.offers.size(); index++) {
      Simulator::Schedule(MicroSeconds(plan.offers[index].atUs), [this, send, index] {
        std::vector<uint8_t> message(plan.offers[index].bytes);
        memcpy(message.data(), &index, sizeof index);
        send(plan.offers[index], message);
      });
    }
  }

  void arrived(uint32_t node, const uint8_t *message, uint32_t length) {
    uint32_t index;
    memcpy(&index, message, sizeof index);
    const Offer &offer = plan.offers.at(index);
    bool isAddressee = offer.isDown ? node == offer.node : plan.nodes[node].isGateway;
    NS_ABORT_MSG_UNLESS(isAddressee && length == offer.bytes, "a wrong delivery");
    if (arrivalsUs[index] < 0) arrivalsUs[index] = Simulator::Now().GetMicroSeconds();
  }

 private:
  static Ptr<MobilityModel> standingAt(double x, double y) {
    auto model = CreateObject<ConstantPositionMobilityModel>();
    model->SetPosition({x, y, 0});
    return model;
  }

  Ptr<MobilityModel> movement(uint32_t node) const {
    const std::vector<Leg> &legs = plan.nodes[node].legs;
    if (legs.size() == 1 && legs[0].vx == 0 && legs[0].vy == 0) return standingAt(legs[0].x, legs[0].y);
    auto model = CreateObject<ConstantVelocityMobilityModel>();
    for (const Leg &leg : legs) {
      Simulator::Schedule(Seconds(leg.startS), [model, leg] {
        model->SetPosition({leg.x, leg.y, 0});
        model->SetVelocity({leg.vx, leg.vy, 0});
      });
    }
    return model;
  }

  Ptr<PropagationLossModel> pathLoss() const {
    if (!plan.radio.isDisc) {
      DoubleValue height(plan.radio.antennaHeightM);
      return CreateObjectWithAttributes<TwoRayGroundPropagationLossModel>("Frequency", DoubleValue(2.412e9),
                                                                          "HeightAboveZ", height);
    }
    auto loss = CreateObjectWithAttributes<LogDistancePropagationLossModel>("Exponent", DoubleValue(3));
    loss->SetNext(CreateObjectWithAttributes<RangePropagationLossModel>("MaxRange", DoubleValue(plan.radio.reachM)));
    return loss;
  }

  static StringValue modeAt(double mbps) {
    return StringValue("DsssRate" + (mbps == 5.5 ? "5_5" : std::to_string(int(mbps))) + "Mbps");
  }

  void installRadios() {
    const RadioPlan &radio = plan.radio;
    Ptr<PropagationLossModel> loss = pathLoss();
    auto channel = CreateObject<YansWifiChannel>();
    channel->SetPropagationLossModel(loss);
    channel->SetPropagationDelayModel(CreateObject<ConstantSpeedPropagationDelayModel>());

    YansWifiPhyHelper phy;
    phy.SetChannel(channel);
    DoubleValue powerDbm(THRESHOLD_DBM - loss->CalcRxPower(0, standingAt(0, 0), standingAt(radio.rangeM, 0)));
    phy.Set("TxPowerStart", powerDbm);
    phy.Set("TxPowerEnd", powerDbm);
    double sensedDbm = THRESHOLD_DBM - radio.senseMarginDb;
    if (sensedDbm < WEAKEST_DBM) phy.Set("RxSensitivity", DoubleValue(sensedDbm));
    phy.Set("CcaSensitivity", DoubleValue(sensedDbm));
    phy.Set("CcaEdThreshold", DoubleValue(sensedDbm));

    // ESP-NOW sends broadcasts at the same rate as everything else.
    StringValue mode = modeAt(radio.rateMbps);
    WifiHelper wifi;
    wifi.SetStandard(WIFI_STANDARD_80211b);
    UintegerValue attempts(radio.attempts);
    wifi.SetRemoteStationManager(RtsLimit::GetTypeId().GetName(), "DataMode", mode, "NonUnicastMode", mode, "MaxSsrc",
                                 attempts, "RtsAttempts", attempts, "MaxSlrc", UintegerValue(std::min(4u, radio.attempts)),
                                 "ControlMode", modeAt(std::max(1.0, radio.rtsRateMbps)), "RtsCtsThreshold",
                                 UintegerValue(radio.rtsRateMbps > 0 ? 0 : UINT16_MAX));
    WifiMacHelper mac;
    mac.SetType("ns3::AdhocWifiMac");
    devices = wifi.Install(phy, mac, nodes);
    for (uint32_t node = 0; node < nodes.GetN(); node++) {
      device(node)->GetPhy()->TraceConnectWithoutContext("PhyTxBegin", MakeCallback(&World::transmitting, this));
    }
  }

  void transmitting(Ptr<const Packet> frame, double) {
    WifiMacHeader header;
    frame->PeekHeader(header);
    if (header.IsData()) transmissions++;
  }
};
