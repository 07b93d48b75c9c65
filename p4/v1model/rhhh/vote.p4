// The Boyer-Moore majority vote. An IPv4 cell goes through it with zeros in front.
rhhh_cell6_t rhhh_voted(in rhhh_cell6_t cell, in bit<256> key) {
    bit<256> held = cell[319:64];
    bit<32> vote = cell[63:32];
    bit<32> against = cell[31:0];
    if (held == key || vote == 0) {
        held = key;
        vote = vote + 1;
    } else {
        vote = vote - 1;
        against = against + 1;
    }
    return held ++ vote ++ against;
}

// CRC is linear: a salt that was XORed in, or put in front, would leave every collision in place. So it is added.
bit<128> rhhh_salted(in bit<128> address, in bit<32> salt) {
    return (address[127:96] + salt) ++ (address[95:64] + salt) ++ (address[63:32] + salt) ++ (address[31:0] + salt);
}

const bit<64> RHHH_HASH_RANGE = 0x100000000;

// Gives a masked key one vote in each of a node's two rows. The rows take their indices from the hash's two halves.
control RhhhVote(in rhhh_ip_t key, in rhhh_state_t state, in bit<32> first_cell, in bit<32> index_mask) {
    bit<32> index0;
    bit<32> index1;

    action locate(in bit<32> key_hash, in bit<32> cells) {
        bit<32> first = rhhh_bank_start(state.bank, cells) + first_cell;
        index0 = first + (key_hash & index_mask);
        index1 = first + ((key_hash[15:0] ++ key_hash[31:16]) & index_mask);
    }

    apply {
        bit<32> key_hash;
        if (key.version == 4) {
            bit<32> src = key.src[31:0];
            bit<32> dst = key.dst[31:0];
            rhhh_cell4_t cell0;
            rhhh_cell4_t cell1;
            hash(key_hash, HashAlgorithm.crc32, 32w0, {src + state.salt, dst + state.salt}, RHHH_HASH_RANGE);
            locate(key_hash, RHHH_CELLS4);
            rhhh_cells4_row0.read(cell0, index0);
            rhhh_cells4_row1.read(cell1, index1);
            bit<256> pair = (bit<256>) (src ++ dst);
            rhhh_cells4_row0.write(index0, (rhhh_cell4_t) rhhh_voted((rhhh_cell6_t) cell0, pair));
            rhhh_cells4_row1.write(index1, (rhhh_cell4_t) rhhh_voted((rhhh_cell6_t) cell1, pair));
        } else {
            bit<128> src = rhhh_salted(key.src, state.salt);
            bit<128> dst = rhhh_salted(key.dst, state.salt);
            rhhh_cell6_t cell0;
            rhhh_cell6_t cell1;
            hash(key_hash, HashAlgorithm.crc32, 32w0, {src, dst}, RHHH_HASH_RANGE);
            locate(key_hash, RHHH_CELLS6);
            rhhh_cells6_row0.read(cell0, index0);
            rhhh_cells6_row1.read(cell1, index1);
            bit<256> pair = key.src ++ key.dst;
            rhhh_cells6_row0.write(index0, rhhh_voted(cell0, pair));
            rhhh_cells6_row1.write(index1, rhhh_voted(cell1, pair));
        }
    }
}
