// Each of these can be set with -D, or with #define before the include. The controller reads sizes from the P4Info.

// Cells in one row of one bank. A measurement needs nodes x units x width of them in each family.
#ifndef RHHH_CELLS4
#define RHHH_CELLS4 524288
#endif
#ifndef RHHH_CELLS6
#define RHHH_CELLS6 393216
#endif

// Counted nodes in one bank, of both families and units together.
#ifndef RHHH_NODES
#define RHHH_NODES 1024
#endif

// v1model does not tell a program its CPU port. Unless RHHH_CPU_PORT names it, both of the usual ones are taken.
#ifdef RHHH_CPU_PORT
#define RHHH_IS_CPU_PORT(port) ((port) == RHHH_CPU_PORT)
#define RHHH_CPU_PORT_CASES(next) RHHH_CPU_PORT: next;
#else
#define RHHH_IS_CPU_PORT(port) ((port) == 255 || (port) == 510)
#define RHHH_CPU_PORT_CASES(next) 255: next; 510: next;
#endif

// What one probe covers. These are part of the wire format, and are not settings.
#define RHHH_TOTALS 9
#define RHHH_SAMPLE_BLOCK 32
#define RHHH_READ_BLOCK 64
#define RHHH_CLEAR_BLOCK 128

#if RHHH_CELLS4 % RHHH_CLEAR_BLOCK != 0 || RHHH_CELLS6 % RHHH_CLEAR_BLOCK != 0
#error RHHH_CELLS4 and RHHH_CELLS6 must be multiples of 128
#endif
#if RHHH_NODES % RHHH_SAMPLE_BLOCK != 0
#error RHHH_NODES must be a multiple of 32
#endif

// P4 has no loops, so these repeat F(n) over a block. n is in octal, which serves both as 0o##n and in a name.
#define RHHH_EACH_8(F, n) F(n##0) F(n##1) F(n##2) F(n##3) F(n##4) F(n##5) F(n##6) F(n##7)
#define RHHH_EACH_32(F, n, a, b, c, d) \
    RHHH_EACH_8(F, n##a) RHHH_EACH_8(F, n##b) RHHH_EACH_8(F, n##c) RHHH_EACH_8(F, n##d)
#define RHHH_EACH_64(F, n) RHHH_EACH_32(F, n, 0, 1, 2, 3) RHHH_EACH_32(F, n, 4, 5, 6, 7)

#define RHHH_EACH_TOTAL(F) RHHH_EACH_8(F, 0) F(10)
#define RHHH_EACH_SAMPLE(F) RHHH_EACH_32(F, 0, 0, 1, 2, 3)
#define RHHH_EACH_READ(F) RHHH_EACH_64(F, 0)
#define RHHH_EACH_CLEAR(F) RHHH_EACH_64(F, 0) RHHH_EACH_64(F, 1)
