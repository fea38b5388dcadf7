#include "kernels.h"

#include <stdlib.h>
#include <string.h>

#if defined(__arm__) && defined(__linux__)
#include <sys/auxv.h>
#define NEON_CAPABILITY (1u << 12)
#endif

static const pc_kernels *vector_kernels(bool plain) {
    (void)plain;
#if defined(__x86_64__)
    if (!__builtin_cpu_supports("avx2") || !__builtin_cpu_supports("fma")) return NULL;
    bool vnni = __builtin_cpu_supports("avx512vnni") && __builtin_cpu_supports("avx512vl");
    return vnni && !plain ? pc_kernels_vnni : pc_kernels_avx2;
#elif defined(NEON_CAPABILITY)
    return getauxval(AT_HWCAP) & NEON_CAPABILITY ? pc_kernels_neon : NULL;
#elif defined(__aarch64__)
    return pc_kernels_neon;
#else
    return NULL;
#endif
}

const pc_kernels *pc_kernels_best(void) {
    const char *asked = getenv("PHONECAT_KERNELS");
    if (asked && !strcmp(asked, "portable")) return pc_kernels_portable;
    const pc_kernels *kernels = vector_kernels(asked && !strcmp(asked, "avx2"));
    return kernels ? kernels : pc_kernels_portable;
}

const char *pc_kernels_name(void) { return pc_kernels_best()->name; }
