/* Includes the header that LOOPS names once per instruction set. lanes.h explains the use. */
#ifdef __x86_64__

#ifndef BEGIN_TARGET
#define PRAGMA(...) _Pragma(#__VA_ARGS__)
#ifdef __clang__
#define BEGIN_TARGET(features) PRAGMA(clang attribute push(__attribute__((target(features))), apply_to = function))
#define END_TARGET PRAGMA(clang attribute pop)
#else
#define BEGIN_TARGET(features) PRAGMA(GCC push_options) PRAGMA(GCC target(features))
#define END_TARGET PRAGMA(GCC pop_options)
#endif
#endif

#define SET avx512
#define VECTOR_BYTES 64
#ifdef MODLANG_WIDE_AVX2
BEGIN_TARGET("avx2,fma")
#else
BEGIN_TARGET("avx2,fma,avx512f,avx512dq,avx512vl")
#endif
#include LOOPS
END_TARGET
#undef SET
#undef VECTOR_BYTES

#define SET avx2
#define VECTOR_BYTES 32
BEGIN_TARGET("avx2,fma")
#include LOOPS
END_TARGET
#undef SET
#undef VECTOR_BYTES

#endif

#define SET baseline /* SSE2 or NEON */
#define VECTOR_BYTES 16
#include LOOPS
#undef SET
#undef VECTOR_BYTES
#undef LOOPS
