// Adds a packet to the exact totals.
control RhhhTotal(in rhhh_ip_t ip, in rhhh_state_t state) {
    bit<64> total;

    action add(in bit<32> index, in bit<32> amount) {
        rhhh_totals.read(total, index);
        rhhh_totals.write(index, total + (bit<64>) amount);
    }

    apply {
        bit<32> first = rhhh_bank_start(state.bank, RHHH_TOTALS);
        if (ip.version == 0) {
            add(first + RHHH_OTHER_PACKETS, 1);
        } else {
            first = first + (ip.version == 4 ? RHHH_IPV4_TOTALS : RHHH_IPV6_TOTALS);
            add(first + RHHH_PACKETS, 1);
            add(first + RHHH_BYTES, ip.length);
            if (ip.length > state.quantum) {
                add(first + RHHH_EXCESS_BYTES, ip.length - state.quantum);
                rhhh_totals.read(total, first + RHHH_LONGEST);
                if ((bit<64>) ip.length > total) {
                    rhhh_totals.write(first + RHHH_LONGEST, (bit<64>) ip.length);
                }
            }
        }
    }
}

// One draw, one look-up, and one cell in each of two rows.
control RhhhMeasure(in rhhh_ip_t ip, in rhhh_state_t state) {
    bit<32> draw;
    bool votes = false;
    rhhh_ip_t masked = ip;
    bit<32> node_slot = 0;
    bit<32> node_first_cell = 0;
    bit<32> node_index_mask = 0;

    // By length, a packet votes with probability length / quantum. The quantum is a power of two, at most 65536.
    action rhhh_choose_node(bit<128> src_mask, bit<128> dst_mask, bit<32> slot, bit<32> first_cell,
                            bit<32> index_mask, bit<1> by_length) {
        votes = by_length == 0 || ((draw >> 16) & (state.quantum - 1)) < ip.length;
        masked.src = ip.src & src_mask;
        masked.dst = ip.dst & dst_mask;
        node_slot = slot;
        node_first_cell = first_cell;
        node_index_mask = index_mask;
    }

    action rhhh_skip() {}

    // The hierarchy, the sampling rate and the width are all in these entries, so they change with no recompile.
    table rhhh_nodes {
        key = {
            state.bank : exact @name("bank");
            ip.version : exact @name("version");
            draw[15:0] : range @name("draw");
        }
        actions = { rhhh_choose_node; rhhh_skip; }
        const default_action = rhhh_skip;
        size = 2 * RHHH_NODES;
    }

    apply {
        rhhh_seen.count(0);
        RhhhTotal.apply(ip, state);
        if (ip.version != 0) {
            bit<32> sequence;
            rhhh_draws.read(sequence, (bit<32>) state.bank);
            sequence = sequence + RHHH_DRAW_STEP;
            rhhh_draws.write((bit<32>) state.bank, sequence);
            hash(draw, HashAlgorithm.crc32, 32w0, {sequence + state.seed}, RHHH_HASH_RANGE);

            rhhh_nodes.apply();
            if (votes) {
                bit<32> index = rhhh_bank_start(state.bank, RHHH_NODES) + node_slot;
                bit<64> samples;
                rhhh_samples.read(samples, index);
                rhhh_samples.write(index, samples + 1);
                RhhhVote.apply(masked, state, node_first_cell, node_index_mask);
            }
        }
    }
}
