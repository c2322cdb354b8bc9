// The QRS ends where the spatial velocity dies away. P and T end at the corner that the area
// indicator of Zhang et al. (IEEE Trans Biomed Eng 53(12), 2006) finds, here summed over leads.
//
// Every boundary is a mean over several thresholds or a centre of mass, so that a small change of
// the beat cannot make it jump, and rests on differences within a lead, so that levels do not count.
#include "fiducials.h"

#include "fixed.h"

#ifndef K
#define K(index, value) (value)
#endif

#define MOST_LEADS 8
#define STANDARD_LEADS 0xffu
// Every mean is over this many samples either side at most, so curves stop short of the ends.
#define EDGE 12
#define FIRST EDGE
#define LAST (MC_BEAT_SAMPLES - 1 - EDGE)
#define THRESHOLDS 8

typedef struct {
    // sums[lead][t] adds the samples before t: under 900 * 16000 < 2^24 in size.
    int32_t sums[MOST_LEADS][MC_BEAT_SAMPLES + 1];
    int32_t curve[MC_BEAT_SAMPLES];
    int32_t leads;
} work_t;

typedef char scratch_holds_work_t[sizeof(work_t) <= 4 * MC_FIDUCIALS_SCRATCH_WORDS ? 1 : -1];

// The standard leads come first, so extra electrodes count only in place of unusable ones.
static void gather_leads(work_t *work, const mc_beat_t *beat) {
    work->leads = 0;
    for (int32_t lead = 0; lead < MC_RECORDED_LEADS && work->leads < MOST_LEADS; lead++) {
        if (beat->usable >> lead & 1) {
            int32_t *sums = work->sums[work->leads++];
            sums[0] = 0;
            for (int32_t t = 0; t < MC_BEAT_SAMPLES; t++) {
                sums[t + 1] = sums[t] + beat->samples[lead][t];
            }
        }
    }
}

// The mean of the 16 samples around t, in Q4 counts: under 2^18 in size.
static inline int32_t level(const int32_t *sums, int32_t t) {
    return sums[t + 8] - sums[t - 8];
}

static int32_t highest(const int32_t *curve, int32_t from, int32_t to) {
    int32_t best = from;
    for (int32_t t = from; t <= to; t++) {
        best = curve[t] > curve[best] ? t : best;
    }
    return best;
}

// The centre of mass of the curve's highest hill above `percent` of its height. Weights are cut to
// 11 bits, so the moment is under 900 * 900 / 2 * 2^11 < 2^30.
static int32_t summit(const int32_t *curve, int32_t from, int32_t to, int32_t percent) {
    int32_t peak = highest(curve, from, to);
    int32_t cut = curve[peak] / 100 * percent;
    int32_t unit = ((curve[peak] - cut) >> 11) + 1;
    int32_t t = peak;
    while (t > from && curve[t - 1] > cut) {
        t--;
    }
    int32_t mass = 0;
    int32_t moment = 0;
    for (; t <= to && curve[t] > cut; t++) {
        int32_t weight = (curve[t] - cut) / unit;
        mass += weight;
        moment += weight * t;
    }
    return mass ? mc_divide_rounded(moment, mass) : peak;
}

static void trace_velocity(work_t *work, int32_t from, int32_t to) {
    int32_t w = K(0, 8);
    for (int32_t t = from; t <= to; t++) {
        int32_t total = 0;
        for (int32_t lead = 0; lead < work->leads; lead++) {
            const int32_t *sums = work->sums[lead] + t;
            total += mc_abs(sums[w] - 2 * sums[0] + sums[-w]);
        }
        work->curve[t] = total;
    }
}

// Walks from the peak to `end` and gives the last sample of the activity that stands above the
// threshold. Fast samples earn credit and slow ones spend it, which bridges the lull of a notch
// but not the PR or ST segment.
static int32_t activity_end(const int32_t *curve, int32_t peak, int32_t end, int32_t threshold) {
    int32_t step = end > peak ? 1 : -1;
    int32_t last = peak;
    int32_t debt = 0;
    for (int32_t t = peak; t != end && debt <= K(1, 6) * threshold; t += step) {
        debt += threshold - mc_min(curve[t], K(2, 30) * threshold / 10);
        if (debt <= 0) {
            debt = 0;
            last = t;
        }
    }
    return last;
}

// The velocity of the quietest 20 ms between two samples: noise, drift and the ST slope.
static int32_t quietest(const int32_t *curve, int32_t from, int32_t to) {
    int32_t w = K(3, 20);
    int32_t sum = 0;
    int32_t least = INT32_MAX;
    for (int32_t t = from; t <= to; t++) {
        sum += curve[t];
        if (t - from >= w - 1) {
            least = mc_min(least, sum);
            sum -= curve[t - w + 1];
        }
    }
    return least / w;
}

static int32_t qrs_edge(const int32_t *curve, int32_t peak, int32_t end, int32_t permille, int32_t f) {
    int32_t rest = quietest(curve, mc_min(peak, end), mc_max(peak, end));
    int32_t rise = (curve[peak] - rest) / 8 * permille / 125;
    int32_t total = 0;
    for (int32_t i = 0; i < THRESHOLDS; i++) {
        int32_t threshold = rest * f / 10 + rise + rise * (2 * i - 7) * K(4, 5) / 100;
        total += activity_end(curve, peak, end, threshold);
    }
    return mc_divide_rounded(total, THRESHOLDS);
}

static void find_qrs(work_t *work, mc_fiducials_t *found, int32_t rr) {
    int32_t from = MC_BEAT_QRS - mc_min(160, rr / 3);
    int32_t to = MC_BEAT_QRS + mc_min(180, rr * 2 / 5);
    trace_velocity(work, from, to);
    int32_t peak = highest(work->curve, MC_BEAT_QRS - 50, MC_BEAT_QRS + 50);
    if (work->curve[peak] < 64 * work->leads) {
        return;
    }
    int32_t onset = qrs_edge(work->curve, peak, from, K(5, 25), K(6, 13)) - K(7, 6);
    int32_t offset = qrs_edge(work->curve, peak, to, K(8, 35), K(9, 13)) + K(10, 3);
    if (offset - onset >= 20) {
        found->qrs_onset = (int16_t)onset;
        found->qrs_offset = (int16_t)offset;
    }
}

// How far t stands out from both the levels `reach` samples either side, which stay between the
// walls. In Q4 counts: under 8 * 2^19.
static void trace_hump(work_t *work, int32_t from, int32_t to, int32_t reach) {
    for (int32_t t = from; t <= to; t++) {
        int32_t before = mc_max(t - reach, from);
        int32_t after = mc_min(t + reach, to);
        int32_t total = 0;
        for (int32_t lead = 0; lead < work->leads; lead++) {
            const int32_t *sums = work->sums[lead];
            int32_t rise = level(sums, t) - level(sums, before);
            int32_t fall = level(sums, t) - level(sums, after);
            total += mc_max(0, mc_max(mc_min(rise, fall), -mc_max(rise, fall)));
        }
        work->curve[t] = total;
    }
}

static void trace_slope(work_t *work, int32_t from, int32_t to, int32_t w) {
    for (int32_t t = from; t <= to; t++) {
        int32_t total = 0;
        int32_t h = mc_min(w, mc_min(t, MC_BEAT_SAMPLES - t));
        for (int32_t lead = 0; lead < work->leads; lead++) {
            const int32_t *sums = work->sums[lead] + t;
            total += mc_abs(sums[h] - 2 * sums[0] + sums[-h]);
        }
        work->curve[t] = total / h * w / h * w;
    }
}

static void find_t(work_t *work, mc_fiducials_t *found, int32_t rr) {
    int32_t wall = found->qrs_offset + K(11, 20);
    int32_t to = mc_min(LAST, found->qrs_onset + rr - mc_min(rr * K(13, 20) / 100, 200) + 30);
    if (to <= wall + 40) {
        return;
    }
    trace_hump(work, wall, to, K(14, 90));
    int32_t root = (int32_t)mc_sqrt((uint32_t)rr * 1000);
    int32_t late = found->qrs_offset + root * K(25, 300) / 1000;
    for (int32_t t = late; t <= to; t++) {
        work->curve[t] = work->curve[t] / 128 * mc_max(K(26, 128) - (t - late) * 1000 / root, 16) * 128 / K(26, 128);
    }
    int32_t peak = summit(work->curve, wall, to, K(15, 70));
    if (work->curve[peak] < 64 * work->leads || peak + 20 > to) {
        return;
    }
    to = mc_min(to, peak + K(27, 200));
    trace_slope(work, peak, to, K(28, 28));
    int32_t steep = highest(work->curve, peak, mc_min(to, peak + mc_min(K(29, 100), rr / 6)));
    found->t_peak = (int16_t)peak;
    found->t_offset = (int16_t)mc_min(LAST, (steep + 20 > to ? to : qrs_edge(work->curve, steep, to, K(30, 250), K(31, 10))) + K(16, 6));
}

static void find_p(work_t *work, mc_fiducials_t *found, const mc_rhythm_t *rhythm, int32_t rr) {
    int32_t t_end = found->t_offset == MC_NONE ? found->qrs_offset + 200 : found->t_offset;
    int32_t from = mc_max(FIRST, t_end - rr);
    int32_t to = found->qrs_onset - 8;
    if (to - from < 60) {
        return;
    }
    trace_hump(work, from, to, K(17, 55));
    int32_t peak = summit(work->curve, from, to, K(18, 60));
    int32_t least = rhythm->rr_scatter_ms > rr * K(19, 8) / 100 ? K(20, 36) : K(21, 12);
    if (work->curve[peak] < 16 * least * work->leads || peak - from < 15 || to - peak < 15) {
        return;
    }
    int32_t w = K(23, 14);
    int32_t first = mc_max(from, peak - K(22, 130));
    int32_t last = mc_min(found->qrs_onset - K(32, 4), peak + K(22, 130));
    trace_slope(work, first, last, w);
    int32_t rise = highest(work->curve, mc_max(first, peak - K(33, 50)), peak);
    int32_t fall = highest(work->curve, peak, mc_min(last, peak + K(33, 50)));
    found->p_onset = (int16_t)(rise - first < 20 ? first : qrs_edge(work->curve, rise, first, K(24, 250), 10));
    found->p_offset = (int16_t)(last - fall < 20 ? last : qrs_edge(work->curve, fall, last, K(24, 250), 10));
}

void mc_fiducials_find(mc_beat_t *beat, int32_t *scratch) {
    work_t *work = (work_t *)scratch;
    mc_fiducials_t *found = &beat->fiducials;
    *found = (mc_fiducials_t){MC_NONE, MC_NONE, MC_NONE, MC_NONE, MC_NONE, MC_NONE};
    gather_leads(work, beat);
    if (!work->leads) {
        return;
    }
    int32_t rr = beat->rhythm.dominant_rr_ms;
    rr = rr == MC_NONE ? 1000 : mc_clamp(rr, 240, 2000);
    find_qrs(work, found, rr);
    if (found->qrs_onset != MC_NONE) {
        find_t(work, found, rr);
        find_p(work, found, &beat->rhythm, rr);
    }
}
