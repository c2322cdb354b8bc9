// The baseline's loops, for two samples at a time.
#ifndef MC_FAST_BASELINE_DSP_H
#define MC_FAST_BASELINE_DSP_H

#include "../mapcart.h"
#include "dsp.h"

// Adds lines in Q15 to two columns. Doubled, modulo 2^32, each has its sample in its high half.
MC_APART void dsp_add_lines(int16_t *x, int32_t rows, int32_t stride, const int32_t *level,
                            const int32_t *step) {
    uint32_t first = (uint32_t)level[0] * 2, first_step = (uint32_t)step[0] * 2;
    uint32_t second = (uint32_t)level[1] * 2, second_step = (uint32_t)step[1] * 2;
    for (; rows >= 8; rows -= 8) {
        MC_UNROLL(4)
        for (int32_t i = 0; i < 4; i++, x += 2 * stride) {
            __asm__("" : "+r"(x));  // one pointer serves two rows, by an indexed address
            dsp_store(x, dsp_add(dsp_load(x), dsp_tops(first, second)));
            first += first_step, second += second_step;
            dsp_store(x + stride, dsp_add(dsp_load(x + stride), dsp_tops(first, second)));
            first += first_step, second += second_step;
        }
    }
    for (; rows > 0; rows--, x += stride) {
        dsp_store(x, dsp_add(dsp_load(x), dsp_tops(first, second)));
        first += first_step, second += second_step;
    }
}

// `level` is a mean of samples, so it fits in 16 bits.
static inline void dsp_shift(int16_t *samples, int32_t level) {
    uint32_t levels = (uint16_t)level * 0x10001u;
    uint32_t floor = (uint16_t)-MC_FULL_SCALE * 0x10001u;
    uint32_t ceiling = MC_FULL_SCALE * 0x10001u;
    MC_UNROLL(2)
    for (int32_t t = 0; t < MC_BEAT_SAMPLES; t += 2) {
        uint32_t pair = dsp_subtract_saturating(dsp_load(samples + t), levels);
        dsp_store(samples + t, dsp_min(dsp_max(pair, floor), ceiling));
    }
}

#endif
