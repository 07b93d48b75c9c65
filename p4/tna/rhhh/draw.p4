// 32 bits for each packet that pass for random, and can be repeated from a seed.
control RhhhDraw(in bool counted, in rhhh_state_t state, in PortId_t port, out bit<32> draw) {
    bit<32> step;
    bit<32> sequence;

    // For each bank, grows by the pipe's step with each IP packet.
    Register<bit<32>, bit<1>>(2) rhhh_draws;

    RegisterAction<bit<32>, bit<1>, bit<32>>(rhhh_draws) next = {
        void apply(inout bit<32> value, out bit<32> seeded) {
            seeded = value + state.seed;
            value = value + step;
        }
    };

    Hash<bit<32>>(HashAlgorithm_t.CRC32) draw_hash;

    action advance() {
        sequence = next.execute(state.bank);
    }

    action scramble() {
        draw = draw_hash.get({sequence});
    }

    apply {
        // The fractions of the golden ratio, and of the roots of 2, 3 and 7. With one step for all, the pipes would
        // draw alike, and their sampling errors would add up in place of averaging out.
        if (port[8:7] == 0) {
            step = 0x9e3779b9;
        } else if (port[8:7] == 1) {
            step = 0x6a09e667;
        } else if (port[8:7] == 2) {
            step = 0xbb67ae85;
        } else {
            step = 0xa54ff53b;
        }
        if (counted) {
            advance();
        }
        scramble();
    }
}
