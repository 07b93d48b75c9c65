// A stateful ALU holds two words, so the vote compares a hash of the key, its tag.
// Stratum reads and writes only a field that is named f1, so that is the vote's name.
struct rhhh_ballot_t {
    bit<32> f1;
    bit<32> tag;
}

// 32 bits of each cell's key. They mean nothing while the cell's vote and against are both 0, and are never cleared.
control RhhhKeyWord(in bit<16> first_cell, in bit<16> offset, in bit<32> word) {
    Register<bit<32>, bit<16>>(RHHH_CELLS) words;
    Hash<bit<16>>(HashAlgorithm_t.XOR16) cell;

    RegisterAction<bit<32>, bit<16>, bit<32>>(words) overwrite = {
        void apply(inout bit<32> value) {
            value = word;
        }
    };

    action store() {
        overwrite.execute(cell.get({first_cell, offset}));
    }

    apply {
        store();
    }
}

// One row of one bank, and its Boyer-Moore majority vote. Each bank has registers of its own, so that a wildcard
// read or write touches the idle bank alone.
//
// first_cell is a multiple of the width, so XOR adds the offset. That is done on the way to the RAM, and costs no stage.
control RhhhRow(in bool votes, in rhhh_ip_t key, in bit<32> tag, in bit<16> first_cell, in bit<16> offset) {
    // A cell's key was sampled between vote and vote + against times, and any other key of that cell at most against.
    Register<rhhh_ballot_t, bit<16>>(RHHH_CELLS) vote;
    Register<bit<32>, bit<16>>(RHHH_CELLS) against;
    RhhhKeyWord() src_high;
    RhhhKeyWord() src_low;
    RhhhKeyWord() dst_high;
    RhhhKeyWord() dst_low;

    Hash<bit<16>>(HashAlgorithm_t.XOR16) vote_cell;
    Hash<bit<16>>(HashAlgorithm_t.XOR16) against_cell;
    bit<1> holds_cell;

    RegisterAction<rhhh_ballot_t, bit<16>, bit<1>>(vote) ballot = {
        void apply(inout rhhh_ballot_t cell, out bit<1> won) {
            won = 0;
            if (cell.tag == tag || cell.f1 == 0) {
                cell.f1 = cell.f1 + 1;
                cell.tag = tag;
                won = 1;
            } else {
                cell.f1 = cell.f1 - 1;
            }
        }
    };

    RegisterAction<bit<32>, bit<16>, bit<32>>(against) increment = {
        void apply(inout bit<32> value) {
            value = value + 1;
        }
    };

    action cast() {
        holds_cell = ballot.execute(vote_cell.get({first_cell, offset}));
    }

    action count_against() {
        increment.execute(against_cell.get({first_cell, offset}));
    }

    apply {
        if (votes) {
            cast();
        }
        if (votes && holds_cell == 0) {
            count_against();
        }
        if (votes && holds_cell == 1) {
            src_high.apply(first_cell, offset, key.src_high);
            src_low.apply(first_cell, offset, key.src_low);
            dst_high.apply(first_cell, offset, key.dst_high);
            dst_low.apply(first_cell, offset, key.dst_low);
        }
    }
}

// Gives a masked key one vote in each of a node's two rows. The rows take their offsets from the hash's two halves.
control RhhhVote(in bool votes, in rhhh_ip_t key, in rhhh_state_t state, in bit<16> first_cell, in bit<16> index_mask) {
    RhhhRow() rhhh_bank0_row0;
    RhhhRow() rhhh_bank0_row1;
    RhhhRow() rhhh_bank1_row0;
    RhhhRow() rhhh_bank1_row1;

    bit<32> salted0;
    bit<32> salted1;
    bit<32> salted2;
    bit<32> salted3;
    bit<16> offset0;
    bit<16> offset1;
    bit<32> tag;

    // CRC-32C. With the index's polynomial, keys that share a cell would share part of the tag as well.
    CRCPolynomial<bit<32>>(0x1edc6f41, true, false, false, 0xffffffff, 0xffffffff) castagnoli;
    Hash<bit<32>>(HashAlgorithm_t.CUSTOM, castagnoli) tag_hash;
    Hash<bit<32>>(HashAlgorithm_t.CRC32) row0_hash;
    Hash<bit<32>>(HashAlgorithm_t.CRC32) row1_hash;

    // CRC is linear: a salt that was XORed in, or put in front, would leave every collision in place. So it is added.
    action add_salt() {
        salted0 = key.src_high + state.salt;
        salted1 = key.src_low + state.salt;
        salted2 = key.dst_high + state.salt;
        salted3 = key.dst_low + state.salt;
    }

    action find_tag() {
        tag = tag_hash.get({salted0, salted1, salted2, salted3});
    }

    action find_offset0() {
        offset0 = row0_hash.get({salted0, salted1, salted2, salted3})[15:0] & index_mask;
    }

    action find_offset1() {
        offset1 = row1_hash.get({salted0, salted1, salted2, salted3})[31:16] & index_mask;
    }

    apply {
        add_salt();
        find_tag();
        find_offset0();
        find_offset1();
        rhhh_bank0_row0.apply(votes && state.bank == 0, key, tag, first_cell, offset0);
        rhhh_bank0_row1.apply(votes && state.bank == 0, key, tag, first_cell, offset1);
        rhhh_bank1_row0.apply(votes && state.bank == 1, key, tag, first_cell, offset0);
        rhhh_bank1_row1.apply(votes && state.bank == 1, key, tag, first_cell, offset1);
    }
}
