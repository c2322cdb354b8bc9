#include "units.h"

#include "fixed.h"
#include "unaligned.h"

enum { LAYER_KIND, LAYER_RESPONSE, LAYER_UNITS, LAYER_BYTES = 4 };
enum { SCALING, WEIGHTS_8, WEIGHTS_16, SCALING_AND_SIZES, KINDS };
enum { LINEAR, RECTIFIED, STEP, RESPONSES };
enum { SCALING_CENTRE, SCALING_GAIN = 2, SCALING_BYTES = 4 };
enum { UNIT_SCALE, UNIT_BIAS = 4, UNIT_WEIGHTS = 8 };

#define ONE 256  // every layer's outputs are in Q8
#define SCALED_LIMIT (8 * ONE)
#define MAX_SCALE (1u << 22)

static int scales(int32_t kind) {
    return kind == SCALING || kind == SCALING_AND_SIZES;
}

static int32_t outputs_of(int32_t kind, int32_t units) {
    return kind == SCALING_AND_SIZES ? 2 * units : units;
}

static int32_t unit_bytes(int32_t kind, int32_t inputs) {
    return scales(kind) ? SCALING_BYTES : UNIT_WEIGHTS + inputs * (kind == WEIGHTS_8 ? 1 : 2);
}

int32_t mc_units_check(const uint8_t *layers, int32_t size, int32_t inputs) {
    const uint8_t *end = layers + size;
    for (const uint8_t *at = layers; at < end;) {
        if (end - at < LAYER_BYTES) {
            return MC_ERROR_DAMAGED;
        }
        int32_t kind = at[LAYER_KIND], units = mc_u16_at(at + LAYER_UNITS);
        if (kind >= KINDS || at[LAYER_RESPONSE] >= RESPONSES) {
            return MC_ERROR_VERSION;
        }
        int32_t each = unit_bytes(kind, inputs);
        at += LAYER_BYTES;
        if (!units || outputs_of(kind, units) > MC_UNITS_MAX_WIDTH || end - at < units * each ||
            (scales(kind) && units != inputs)) {
            return MC_ERROR_DAMAGED;
        }
        for (inputs = outputs_of(kind, units); units--; at += each) {
            if (!scales(kind) && mc_u32_at(at + UNIT_SCALE) > MAX_SCALE) {
                return MC_ERROR_DAMAGED;
            }
        }
    }
    return inputs;
}

// A difference below 2^16 times a Q8 gain of at most 2^15 is below 2^31. A feature that could
// not be measured takes the centre.
static int32_t scaled(const uint8_t *unit, int32_t input) {
    if (input == MC_NONE) {
        return 0;
    }
    int32_t product = (input - mc_i16_at(unit + SCALING_CENTRE)) * mc_i16_at(unit + SCALING_GAIN);
    return mc_clamp(product >> 8, -SCALED_LIMIT, SCALED_LIMIT);
}

// 2^10 products of 2^30 times a Q24 scale of at most 2^22 stay within 2^62.
static int32_t weighed(const uint8_t *unit, int32_t kind, const int16_t *inputs, int32_t count) {
    const uint8_t *weights = unit + UNIT_WEIGHTS;
    int64_t sum = 0;
    if (kind == WEIGHTS_8) {
        for (int32_t i = 0; i < count; i++) {
            sum += (int64_t)(int8_t)weights[i] * inputs[i];
        }
    } else {
        for (int32_t i = 0; i < count; i++) {
            sum += (int64_t)mc_i16_at(weights + 2 * i) * inputs[i];
        }
    }
    sum = (sum * (int32_t)mc_u32_at(unit + UNIT_SCALE) + (1 << 23)) >> 24;
    sum += (int32_t)mc_u32_at(unit + UNIT_BIAS);
    return sum > INT16_MAX ? INT16_MAX : sum < -INT16_MAX ? -INT16_MAX : (int32_t)sum;
}

const int16_t *mc_units_run(const uint8_t *layers, int32_t size, int32_t inputs, int16_t *values) {
    int16_t *outputs = values + MC_UNITS_MAX_WIDTH;
    for (const uint8_t *at = layers; at < layers + size;) {
        int32_t kind = at[LAYER_KIND], response = at[LAYER_RESPONSE];
        int32_t units = mc_u16_at(at + LAYER_UNITS);
        at += LAYER_BYTES;
        for (int32_t i = 0; i < units; i++, at += unit_bytes(kind, inputs)) {
            int32_t net = scales(kind) ? scaled(at, values[i]) : weighed(at, kind, values, inputs);
            if (response != LINEAR) {
                net = net <= 0 ? 0 : response == STEP ? ONE : net;
            }
            outputs[i] = (int16_t)net;
            if (kind == SCALING_AND_SIZES) {
                outputs[units + i] = (int16_t)mc_abs(net);
            }
        }
        int16_t *spent = values;
        values = outputs;
        outputs = spent;
        inputs = outputs_of(kind, units);
    }
    return values;
}
