// Which fast paths a build has. Each gives the same bits as the portable C that it stands in for,
// and MC_PORTABLE turns them all off.
#ifndef MC_FAST_TARGET_H
#define MC_FAST_TARGET_H

#include <stdint.h>

// The packed 16-bit instructions of the Cortex-M4, M7 and M33.
#if !defined(MC_PORTABLE) && defined(__GNUC__) && defined(__ARM_FEATURE_DSP) && defined(__thumb2__)
#define MC_DSP
#endif

// Choosing code at run time takes a system's linker, so it is for the host's build alone.
#if !defined(MC_PORTABLE) && defined(MC_HOST) && defined(__GNUC__) && defined(__x86_64__)
#define MC_AVX2 __attribute__((target("avx2")))

static inline int mc_has_avx2(void) {
    return __builtin_cpu_supports("avx2");
}
#endif

// Compiles a function, with all that it calls in its file, both with and without AVX2.
#if defined(MC_AVX2) && defined(__GLIBC__) && !defined(__clang__)
#define MC_VECTORISED __attribute__((target_clones("avx2", "default"), flatten))
#else
#define MC_VECTORISED
#endif

// Lets constant arguments shape a loop.
#ifdef __GNUC__
#define MC_INLINE static inline __attribute__((always_inline))
#else
#define MC_INLINE static inline
#endif

// On the Cortex-M4, MC_UNROLL unrolls the next loop, and MC_APART gives a function every register.
#ifdef MC_DSP
#define MC_PRAGMA(text) _Pragma(#text)
#define MC_UNROLL(times) MC_PRAGMA(GCC unroll times)
#define MC_APART static __attribute__((noinline))
#else
#define MC_UNROLL(times)
#define MC_APART static
#endif

#endif
