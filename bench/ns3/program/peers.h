// The same messages as UDP datagrams, over one of ns-3's own routing protocols.
#pragma once

#include "ns3/arp-cache.h"
#include "ns3/inet-socket-address.h"
#include "ns3/internet-stack-helper.h"
#include "ns3/ipv4-address-helper.h"
#include "ns3/ipv4-interface.h"
#include "ns3/ipv4-l3-protocol.h"
#include "ns3/udp-header.h"
#include "ns3/udp-socket-factory.h"
#include "world.h"

class Peers {
 public:
  Peers(World &world, const Ipv4RoutingHelper &routing) : world(world) {
    InternetStackHelper internet;
    internet.SetIpv6StackInstall(false);
    internet.SetRoutingHelper(routing);
    internet.Install(world.nodes);
    interfaces = Ipv4AddressHelper("10.1.0.0", "255.255.0.0").Assign(world.devices);
    for (uint32_t node = 0; node < world.nodes.GetN(); node++) {
      fillArpCache(node);
      sockets.push_back(Socket::CreateSocket(world.nodes.Get(node), UdpSocketFactory::GetTypeId()));
      sockets.back()->Bind(InetSocketAddress(Ipv4Address::GetAny(), PORT));
      sockets.back()->SetRecvCallback(MakeCallback(&Peers::received, this));
      interfaces.Get(node).first->TraceConnectWithoutContext("Tx", MakeCallback(&Peers::sent, this));
    }
    world.offerAll([this](const Offer &offer, const std::vector<uint8_t> &message) {
      InetSocketAddress to(interfaces.GetAddress(offer.isDown ? offer.node : offer.gateway), PORT);
      sockets[offer.isDown ? offer.gateway : offer.node]->SendTo(message.data(), message.size(), 0, to);
    });
  }

 private:
  static constexpr uint16_t PORT = 9;
  static constexpr uint8_t UDP = 17;

  World &world;
  Ipv4InterfaceContainer interfaces;
  std::vector<Ptr<Socket>> sockets;

  /// heatmesh needs no ARP, so the peers should not lose messages to it.
  void fillArpCache(uint32_t node) {
    auto [ip, index] = interfaces.Get(node);
    Ptr<ArpCache> cache = DynamicCast<Ipv4L3Protocol>(ip)->GetInterface(index)->GetArpCache();
    for (uint32_t other = 0; other < interfaces.GetN(); other++) {
      if (other == node) continue;
      ArpCache::Entry *entry = cache->Add(interfaces.GetAddress(other));
      entry->SetMacAddress(world.devices.Get(other)->GetAddress());
      entry->MarkPermanent();
    }
  }

  void sent(Ptr<const Packet> datagram, Ptr<Ipv4>, uint32_t) {
    const std::vector<Offer> &offers = world.plan.offers;
    if (offers.empty() || Simulator::Now().GetMicroSeconds() < offers[0].atUs) return;
    Ptr<Packet> packet = datagram->Copy();
    Ipv4Header ip;
    UdpHeader udp;
    packet->RemoveHeader(ip);
    if (ip.GetProtocol() != UDP || ip.GetFragmentOffset() != 0) return;
    packet->PeekHeader(udp);
    if (udp.GetDestinationPort() != PORT) world.routingPackets++;
  }

  void received(Ptr<Socket> socket) {
    while (Ptr<Packet> packet = socket->Recv()) {
      std::vector<uint8_t> message(packet->GetSize());
      packet->CopyData(message.data(), message.size());
      world.arrived(socket->GetNode()->GetId(), message.data(), message.size());
    }
  }
};
