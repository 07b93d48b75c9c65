// What is measured of a packet. An IPv4 address is in the low 32 bits. Of an IPv6 address there is only the first
// half: each 32 bits of the key take four stateful ALUs, which is a whole stage.
struct rhhh_ip_t {
    bit<4> version;
    bit<64> src;
    bit<64> dst;
    bit<32> length;
}

rhhh_ip_t rhhh_ipv4(in bit<32> src, in bit<32> dst, in bit<16> total_length) {
    return {4, (bit<64>) src, (bit<64>) dst, (bit<32>) total_length};
}

// One stage cannot both widen a field and add to it, so RhhhIngress adds the header's bytes.
rhhh_ip_t rhhh_ipv6(in bit<128> src, in bit<128> dst, in bit<16> payload_length) {
    return {6, src[127:64], dst[127:64], (bit<32>) payload_length};
}

rhhh_ip_t rhhh_not_ip() {
    return {0, 0, 0, 0};
}

const bit<32> RHHH_IPV6_HEADER_BYTES = 40;

// What packets are being counted under. The other bank is idle.
struct rhhh_state_t {
    bit<1> bank;
    bit<32> seed;
    bit<32> salt;
    bit<32> quantum;
}

const bit<8> RHHH_OP_NONE = 0; // Not ours: left to the including program, and not measured.
const bit<8> RHHH_OP_REPLAY = 1;
const bit<8> RHHH_OP_ECHO = 4; // Comes straight back, which shows that all packets before it have been counted.

@controller_header("packet_out")
header rhhh_packet_out_t {
    bit<8> op;
    bit<32> length; // A replayed packet's IP length, which may be more than its header could say.
}

@controller_header("packet_in")
header rhhh_packet_in_t {
    bit<8> op;
}

// Both are invalid for a packet from a data port.
struct rhhh_headers_t {
    rhhh_packet_out_t packet_out;
    rhhh_packet_in_t packet_in;
}
