/* For LD_PRELOAD: the program's UTC runs ahead by the nanoseconds in the bench's "clock" file, a native int64. */
#define _GNU_SOURCE
#include <dlfcn.h>

#include "bench.h"

static const volatile int64_t *ahead_ns;

__attribute__((constructor)) static void map_clock(void) {
    int file = bench_open("clock", O_RDONLY);
    ahead_ns = mmap(NULL, sizeof *ahead_ns, PROT_READ, MAP_SHARED, file, 0);
    close(file);
}

int clock_gettime(clockid_t which, struct timespec *now) {
    static int (*real)(clockid_t, struct timespec *);
    if (!real) real = dlsym(RTLD_NEXT, "clock_gettime");
    if (which != CLOCK_REALTIME || !ahead_ns) return real(which, now);
    int64_t wrong_ns = clock_ns(which) + *ahead_ns;
    *now = (struct timespec){wrong_ns / 1000000000, wrong_ns % 1000000000};
    return 0;
}
