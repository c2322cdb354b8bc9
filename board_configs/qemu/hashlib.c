// The module `hashlib`, with SHA-256 as in FIPS 180-4.
#include <string.h>

#include "py/runtime.h"

#include "port.h"

#define BLOCK_BYTES 64
#define LENGTH_BYTES 8

typedef struct {
    mp_obj_base_t base;
    uint32_t state[8];
    uint64_t size;
    uint8_t block[BLOCK_BYTES];
} hash_t;

// The fractions of the first primes' square roots, and of their cube roots.
static const uint32_t INITIAL[8] = {
    0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19,
};
static const uint32_t ROUND[64] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

static uint32_t rotate(uint32_t word, int bits) {
    return word >> bits | word << (32 - bits);
}

static void compress(hash_t *hash) {
    uint32_t w[64], v[8];
    memcpy(w, hash->block, BLOCK_BYTES);
    memcpy(v, hash->state, sizeof(v));
    for (int t = 0; t < 64; t++) {
        if (t < 16) {
            w[t] = __builtin_bswap32(w[t]);
        } else {
            uint32_t far = w[t - 15], near = w[t - 2];
            w[t] = w[t - 16] + (rotate(far, 7) ^ rotate(far, 18) ^ far >> 3) + w[t - 7] +
                   (rotate(near, 17) ^ rotate(near, 19) ^ near >> 10);
        }
        uint32_t a = v[0], e = v[4];
        uint32_t first = v[7] + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) +
                         ((e & v[5]) ^ (~e & v[6])) + ROUND[t] + w[t];
        uint32_t second = (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) +
                          ((a & v[1]) ^ (a & v[2]) ^ (v[1] & v[2]));
        for (int i = 7; i > 0; i--) {
            v[i] = v[i - 1];
        }
        v[4] += first;
        v[0] = first + second;
    }
    for (int i = 0; i < 8; i++) {
        hash->state[i] += v[i];
    }
}

static void add_byte(hash_t *hash, uint8_t value) {
    hash->block[hash->size++ % BLOCK_BYTES] = value;
    if (hash->size % BLOCK_BYTES == 0) {
        compress(hash);
    }
}

static mp_obj_t hash_update(mp_obj_t self, mp_obj_t data) {
    mp_buffer_info_t buffer;
    mp_get_buffer_raise(data, &buffer, MP_BUFFER_READ);
    for (size_t i = 0; i < buffer.len; i++) {
        add_byte(MP_OBJ_TO_PTR(self), ((const uint8_t *)buffer.buf)[i]);
    }
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_2(hash_update_object, hash_update);

static mp_obj_t hash_digest(mp_obj_t self) {
    hash_t hash = *(hash_t *)MP_OBJ_TO_PTR(self);
    uint64_t bits = 8 * hash.size;
    add_byte(&hash, 0x80);
    while (hash.size % BLOCK_BYTES != BLOCK_BYTES - LENGTH_BYTES) {
        add_byte(&hash, 0);
    }
    for (int i = LENGTH_BYTES - 1; i >= 0; i--) {
        add_byte(&hash, (uint8_t)(bits >> 8 * i));
    }
    for (int i = 0; i < 8; i++) {
        hash.state[i] = __builtin_bswap32(hash.state[i]);
    }
    return mp_obj_new_bytes((const byte *)hash.state, sizeof(hash.state));
}
static MP_DEFINE_CONST_FUN_OBJ_1(hash_digest_object, hash_digest);

static mp_obj_t hash_new(const mp_obj_type_t *type, size_t count, size_t keyword_count,
                         const mp_obj_t *arguments) {
    mp_arg_check_num(count, keyword_count, 0, 1, false);
    hash_t *hash = mp_obj_malloc(hash_t, type);
    memcpy(hash->state, INITIAL, sizeof(INITIAL));
    hash->size = 0;
    if (count) {
        hash_update(MP_OBJ_FROM_PTR(hash), arguments[0]);
    }
    return MP_OBJ_FROM_PTR(hash);
}

static const mp_rom_map_elem_t hash_table[] = {
    {MP_ROM_QSTR(MP_QSTR_update), MP_ROM_PTR(&hash_update_object)},
    {MP_ROM_QSTR(MP_QSTR_digest), MP_ROM_PTR(&hash_digest_object)},
};
static MP_DEFINE_CONST_DICT(hash_methods, hash_table);
static MP_DEFINE_CONST_OBJ_TYPE(hash_type, MP_QSTR_sha256, MP_TYPE_FLAG_NONE, make_new, hash_new,
                                locals_dict, &hash_methods);

static const mp_rom_map_elem_t hashlib_table[] = {
    {MP_ROM_QSTR(MP_QSTR___name__), MP_ROM_QSTR(MP_QSTR_hashlib)},
    {MP_ROM_QSTR(MP_QSTR_sha256), MP_ROM_PTR(&hash_type)},
};
PORT_DEFINE_MODULE(hashlib);
MP_REGISTER_MODULE(MP_QSTR_hashlib, hashlib_module);
