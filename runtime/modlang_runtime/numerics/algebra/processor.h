/* Which instruction set to use: the best that the processor has, unless MODLANG_INSTRUCTIONS names a lower one. */
#ifndef MODLANG_PROCESSOR_H
#define MODLANG_PROCESSOR_H

#include <stdlib.h>
#include <string.h>

enum { NOT_X86 = 0, SSE2 = 1, AVX2 = 3, AVX512 = 4 }; /* stored modules hold these numbers */

static int processor_level; /* each extension has its own, set as it is loaded */
static int unknown_cap;     /* whether the variable held something else, which Python reports */

#ifdef __x86_64__
#include <cpuid.h>

/* __builtin_cpu_supports would need the compiler's own library, which clang does not link on Windows. */
static int highest_level(void) {
    const unsigned avx = bit_AVX | bit_FMA | bit_OSXSAVE, avx512 = bit_AVX512F | bit_AVX512DQ | bit_AVX512VL;
    unsigned a, b, c, d, saved;
    if (!__get_cpuid(1, &a, &b, &c, &d) || (c & avx) != avx) return SSE2;
    __asm__ volatile("xgetbv" : "=a"(saved), "=d"(d) : "c"(0)); /* the registers that the operating system saves */
    if ((saved & 0x06) != 0x06 || !__get_cpuid_count(7, 0, &a, &b, &c, &d) || !(b & bit_AVX2)) return SSE2;
    return (saved & 0xe0) == 0xe0 && (b & avx512) == avx512 ? AVX512 : AVX2;
}
#else
static int highest_level(void) { return NOT_X86; }
#endif

__attribute__((constructor)) static void choose_level(void) {
    const char *name = getenv("MODLANG_INSTRUCTIONS");
    int cap = AVX512;
    if (name && !strcmp(name, "avx2")) cap = AVX2;
    else if (name && !strcmp(name, "baseline")) cap = SSE2;
    else unknown_cap = name && *name && strcmp(name, "avx512");
    processor_level = highest_level();
    if (processor_level > cap) processor_level = cap;
}

#endif
