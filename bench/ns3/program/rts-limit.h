// ns-3 3.37 counts a failed RTS against the short retry limit, but asks only the long one whether to try again. So it
// calls a neighbor that has left until the frame has aged out of the queue. This gives up as 802.11 says.
#pragma once
#include "ns3/constant-rate-wifi-manager.h"
#include "ns3/uinteger.h"

class RtsLimit : public ns3::ConstantRateWifiManager {
 public:
  static ns3::TypeId GetTypeId() {
    static ns3::TypeId id = ns3::TypeId("RtsLimit")
                                .SetParent<ns3::ConstantRateWifiManager>()
                                .AddConstructor<RtsLimit>()
                                .AddAttribute("RtsAttempts", "RTSs in a row that may fail", ns3::UintegerValue(7),
                                              ns3::MakeUintegerAccessor(&RtsLimit::attempts),
                                              ns3::MakeUintegerChecker<uint32_t>());
    return id;
  }

 private:
  uint32_t attempts = 0;
  /// A station sends one frame at a time, so one count serves all neighbors.
  uint32_t failed = 0;

  void DoReportRtsFailed(ns3::WifiRemoteStation *) override { failed++; }
  void DoReportRtsOk(ns3::WifiRemoteStation *, double, ns3::WifiMode, double) override { failed = 0; }
  void DoReportFinalRtsFailed(ns3::WifiRemoteStation *) override { failed = 0; }

  bool DoNeedRetransmission(ns3::WifiRemoteStation *, ns3::Ptr<const ns3::Packet>, bool normally) override {
    return normally && failed < attempts;
  }
};
