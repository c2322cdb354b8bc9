// The first stages of the forward transform, unrolled. With a constant span, every load and store
// finds its address in the instruction.
#ifndef MC_FAST_BIFORE_DSP_H
#define MC_FAST_BIFORE_DSP_H

#include "target.h"

// Two instructions and no spare register: the difference is the sum less twice the second term.
static inline void dsp_butterfly(int32_t *a, int32_t *b) {
    __asm__("add %0, %1\n\tsub %1, %0, %1, lsl #1" : "+r"(*a), "+r"(*b));
}

MC_INLINE void dsp_pass(int32_t *values, int32_t points, int32_t span, int32_t radix) {
    for (int32_t *block = values; block != values + points; block += radix * span) {
        for (int32_t *at = block; at != block + span; at++) {
            int32_t v[8];
            MC_UNROLL(8)
            for (int32_t i = 0; i < radix; i++) {
                v[i] = at[i * span];
            }
            MC_UNROLL(3)
            for (int32_t bit = 1; bit < radix; bit *= 2) {
                MC_UNROLL(8)
                for (int32_t i = 0; i < radix; i++) {
                    if (i & bit) {
                        dsp_butterfly(&v[i - bit], &v[i]);
                    }
                }
            }
            MC_UNROLL(8)
            for (int32_t i = 0; i < radix; i++) {
                at[i * span] = v[i];
            }
        }
    }
}

// Returns the span of the first stage that is left to do.
static inline int32_t dsp_first_stages(int32_t *values, int32_t points) {
    if (points < 8) {
        return 1;
    }
    dsp_pass(values, points, 1, 8);
    if (points < 64) {
        return 8;
    }
    dsp_pass(values, points, 8, 8);
    if (points < 256) {
        return 64;
    }
    dsp_pass(values, points, 64, 4);
    if (points < 1024) {
        return 256;
    }
    dsp_pass(values, points, 256, 4);
    return 1024;
}

#endif
