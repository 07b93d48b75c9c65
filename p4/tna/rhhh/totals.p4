// Exact totals, in counters: those have 64 bits, and the server adds up every pipe's.
//
// A counter can add only 1, or the frame's length with its link headers. So each byte of the IP length has a
// histogram, and the controller multiplies out. The same sums give the packets, and the bytes beyond the quantum.
control RhhhLengthByte(in bit<1> bank, in bit<1> is_ipv6, in bit<1> is_long, in bit<8> value) {
    Counter<bit<64>, bit<11>>(2048, CounterType_t.PACKETS) packets;
    Hash<bit<11>>(HashAlgorithm_t.IDENTITY) bin;

    action count() {
        packets.count(bin.get({bank, is_ipv6, is_long, value}));
    }

    apply {
        count();
    }
}

control RhhhTotal(in bool measured, in bit<4> version, in bit<32> length, in rhhh_state_t state) {
    // For each bank, the packets that are not IP.
    Counter<bit<64>, bit<1>>(2, CounterType_t.PACKETS) rhhh_other;

    RhhhLengthByte() rhhh_length0;
    RhhhLengthByte() rhhh_length1;
    RhhhLengthByte() rhhh_length2;
    RhhhLengthByte() rhhh_length3;

    bit<32> excess;
    bit<1> is_long;

    action find_excess() {
        excess = length |-| state.quantum;
    }

    action count_other() {
        rhhh_other.count(state.bank);
    }

    apply {
        find_excess();
        if (excess == 0) {
            is_long = 0;
        } else {
            is_long = 1;
        }

        if (measured && version == 0) {
            count_other();
        }
        if (measured && version != 0) {
            // Of 4 and 6, only 6 has bit 1 set.
            rhhh_length0.apply(state.bank, version[1:1], is_long, length[7:0]);
            rhhh_length1.apply(state.bank, version[1:1], is_long, length[15:8]);
            rhhh_length2.apply(state.bank, version[1:1], is_long, length[23:16]);
            rhhh_length3.apply(state.bank, version[1:1], is_long, length[31:24]);
        }
    }
}
