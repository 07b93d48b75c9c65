// A router with its own headers and parser, and routes for IPv4 only.
// The lines marked "rhhh" are all that measuring adds.

#include <core.p4>
#include <v1model.p4>

#define RHHH_CPU_PORT 64 // rhhh: the switch's --cpu-port
#define RHHH_CELLS4 65536 // rhhh: smaller than the default, so that it loads faster
#define RHHH_CELLS6 65536 // rhhh
#include "rhhh.p4" // rhhh

header ethernet_t {
    bit<48> dst;
    bit<48> src;
    bit<16> ethertype;
}

header ipv4_t {
    bit<16> version_to_service;
    bit<16> total_length;
    bit<32> fragment;
    bit<8> ttl;
    bit<8> protocol;
    bit<16> checksum;
    bit<32> src;
    bit<32> dst;
}

header ipv6_t {
    bit<32> version_to_flow;
    bit<16> payload_length;
    bit<16> next_header_and_hops;
    bit<128> src;
    bit<128> dst;
}

struct headers_t {
    rhhh_headers_t rhhh; // rhhh
    ethernet_t ethernet;
    ipv4_t ipv4;
    ipv6_t ipv6;
}

struct metadata_t {}

parser RouterParser(packet_in packet, out headers_t hdr, inout metadata_t meta,
                    inout standard_metadata_t standard_metadata) {
    state start {
        RhhhParser.apply(packet, hdr.rhhh, standard_metadata); // rhhh
        packet.extract(hdr.ethernet);
        transition select(hdr.ethernet.ethertype) {
            0x0800: ipv4;
            0x86dd: ipv6;
            default: accept;
        }
    }

    state ipv4 {
        packet.extract(hdr.ipv4);
        transition accept;
    }

    state ipv6 {
        packet.extract(hdr.ipv6);
        transition accept;
    }
}

control RouterIngress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard_metadata) {
    action route(bit<48> next_hop, bit<9> port) {
        hdr.ethernet.src = hdr.ethernet.dst;
        hdr.ethernet.dst = next_hop;
        hdr.ipv4.ttl = hdr.ipv4.ttl - 1;
        standard_metadata.egress_spec = port;
    }

    table routes {
        key = { hdr.ipv4.dst : lpm; }
        actions = { route; }
    }

    apply {
        rhhh_ip_t ip = rhhh_not_ip(); // rhhh
        if (hdr.ipv4.isValid()) { ip = rhhh_ipv4(hdr.ipv4.src, hdr.ipv4.dst, hdr.ipv4.total_length); } // rhhh
        if (hdr.ipv6.isValid()) { ip = rhhh_ipv6(hdr.ipv6.src, hdr.ipv6.dst, hdr.ipv6.payload_length); } // rhhh
        RhhhIngress.apply(hdr.rhhh, ip, standard_metadata); // rhhh

        mark_to_drop(standard_metadata);
        if (hdr.ipv4.isValid() && hdr.ipv4.ttl > 1) {
            routes.apply();
        }
    }
}

control RouterEgress(inout headers_t hdr, inout metadata_t meta, inout standard_metadata_t standard_metadata) {
    apply {}
}

control RouterVerify(inout headers_t hdr, inout metadata_t meta) {
    apply {}
}

control RouterUpdate(inout headers_t hdr, inout metadata_t meta) {
    apply {
        update_checksum(
            hdr.ipv4.isValid(),
            {hdr.ipv4.version_to_service, hdr.ipv4.total_length, hdr.ipv4.fragment, hdr.ipv4.ttl, hdr.ipv4.protocol,
             hdr.ipv4.src, hdr.ipv4.dst},
            hdr.ipv4.checksum, HashAlgorithm.csum16);
    }
}

control RouterDeparser(packet_out packet, in headers_t hdr) {
    apply {
        packet.emit(hdr.rhhh); // rhhh
        packet.emit(hdr.ethernet);
        packet.emit(hdr.ipv4);
        packet.emit(hdr.ipv6);
    }
}

V1Switch(RouterParser(), RouterVerify(), RouterIngress(), RouterEgress(), RouterUpdate(), RouterDeparser()) main;
