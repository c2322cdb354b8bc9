// The median of up to 32 runs, two samples at a time. Sixteen are sorted at once, mostly within
// the registers, and the middle of two sorted lists is found without merging them.
#ifndef MC_FAST_MEDIAN_DSP_H
#define MC_FAST_MEDIAN_DSP_H

#include "../fixed.h"
#include "../median.h"
#include "dsp.h"

#define DSP_GROUP 16

#define ORDER(a, b) dsp_order(&v[a], &v[b])
#define TAKE(a, b) v[a] = dsp_load(runs[a] + at), v[b] = dsp_load(runs[b] + at), ORDER(a, b)
#define TAKE_4(a) TAKE(a, a + 1), TAKE(a + 2, a + 3), ORDER(a, a + 2), ORDER(a + 1, a + 3)
#define TAKE_8(a) \
    TAKE_4(a), TAKE_4(a + 4), ORDER(a, a + 4), ORDER(a + 1, a + 5), ORDER(a + 2, a + 6), \
        ORDER(a + 3, a + 7)
#define PUT(a) dsp_store(sorted[a], v[a])

// Green's network of 60 comparisons (Knuth, figure 49 of section 5.3.4).
MC_APART void dsp_sort(const int16_t *const *runs, int32_t at, int16_t (*sorted)[2]) {
    uint32_t v[DSP_GROUP];
    TAKE_8(0), TAKE_8(8);
    ORDER(0, 8), PUT(0), ORDER(7, 15), PUT(15);
    ORDER(1, 9), ORDER(2, 10), ORDER(4, 12), ORDER(1, 2), ORDER(4, 8), ORDER(1, 4), PUT(1);
    ORDER(2, 8), ORDER(2, 4), PUT(2);
    ORDER(3, 11), ORDER(5, 13), ORDER(6, 14), ORDER(13, 14), ORDER(7, 11), ORDER(11, 14), PUT(14);
    ORDER(7, 13), ORDER(11, 13), PUT(13);
    ORDER(5, 10), ORDER(6, 9), ORDER(3, 12), ORDER(5, 6), ORDER(9, 10), ORDER(3, 8), ORDER(7, 12);
    ORDER(10, 12), ORDER(11, 12), PUT(12), PUT(11);
    ORDER(3, 5), ORDER(3, 4), PUT(3), PUT(4);
    ORDER(6, 8), ORDER(7, 9), ORDER(5, 6), PUT(5), ORDER(9, 10), PUT(10);
    ORDER(7, 8), ORDER(6, 7), PUT(6), PUT(7), ORDER(8, 9), PUT(8), PUT(9);
}

#undef ORDER
#undef TAKE
#undef TAKE_4
#undef TAKE_8
#undef PUT

// `a` and `b` point into the middle of two sorted lists, which have sentinels at both ends. They
// move in opposite ways until all that lies before them is the lower half of the whole.
MC_INLINE int16_t dsp_middle(const int16_t *a, const int16_t *b, int32_t odd) {
    while (a[-2] > b[0]) {
        a -= 2;
        b += 2;
    }
    while (b[-2] > a[0]) {
        a += 2;
        b -= 2;
    }
    int32_t lower = mc_max(a[-2], b[-2]);
    return (int16_t)(odd ? lower : (lower + mc_min(a[0], b[0])) >> 1);
}

// `length` is even. Runs of the least and the greatest sample fill the groups, evenly but for one
// more of the greatest when `count` is odd. Two groups take the runs in turn, so that their middles
// are close even if the beats drift.
static inline void dsp_median(const int16_t *samples, const int32_t *starts, int32_t count,
                              int32_t length, int16_t *out, mc_median_scratch_t *scratch) {
    int32_t groups = count > DSP_GROUP ? 2 : 1;
    int32_t odd = count % 2;
    const int16_t *runs[2][DSP_GROUP];
    int16_t sorted[2][DSP_GROUP + 2][2];
    for (int32_t i = 0; i < MC_MEDIAN_LANES; i++) {
        scratch->lanes[0][i] = INT16_MIN;
        scratch->lanes[1][i] = INT16_MAX;
    }
    for (int32_t i = 0; i < 4; i++) {
        sorted[i / 2][0][i % 2] = INT16_MIN;
        sorted[i / 2][DSP_GROUP + 1][i % 2] = INT16_MAX;
    }
    int16_t *a = sorted[0][1 + DSP_GROUP / 2];
    int16_t *b = sorted[1][1 + DSP_GROUP / 2];
    for (int32_t done = 0; done < length; done += MC_MEDIAN_LANES) {
        for (int32_t n = 0; n < groups * DSP_GROUP; n++) {
            const int16_t *filler = scratch->lanes[(odd && n == count) || (n ^ n >> 1) & 1];
            runs[n % groups][n / groups] = n < count ? samples + starts[n] + done : filler;
        }
        int32_t width = mc_min(length - done, MC_MEDIAN_LANES);
        for (int32_t at = 0; at < width; at += 2, out += 2) {
            dsp_sort(runs[0], at, sorted[0] + 1);
            if (groups == 1) {
                dsp_store(out, dsp_mean(dsp_load(a - 2), dsp_load(a - 2 * odd)));
            } else {
                dsp_sort(runs[1], at, sorted[1] + 1);
                out[0] = dsp_middle(a, b, odd);
                out[1] = dsp_middle(a + 1, b + 1, odd);
            }
        }
    }
}

// For more runs than that: one comparison of the general network.
static inline void dsp_order_lanes(int16_t *low, int16_t *high) {
    MC_UNROLL(8)
    for (int32_t i = 0; i < MC_MEDIAN_LANES; i += 2) {
        uint32_t a = dsp_load(low + i);
        uint32_t b = dsp_load(high + i);
        dsp_order(&a, &b);
        dsp_store(low + i, a);
        dsp_store(high + i, b);
    }
}

#endif
