// What the sanitizers need in order to run Criterion's tests. They and Criterion find these functions by name.

// The build hides all symbols, and shared libraries must see these.
#pragma GCC visibility push(default)

#include <stdlib.h>

// HDF5 1.10 leaks a little of its own when it refuses a damaged file.
const char *__lsan_default_suppressions(void);  // NOLINT(bugprone-reserved-identifier)
const char *__lsan_default_suppressions(void) { // NOLINT(bugprone-reserved-identifier)
    return "leak:libhdf5";
}

#if defined(__SANITIZE_THREAD__) && defined(__x86_64__)
// Criterion maps its arenas at 0x200000000000 plus 16 MiB times rand_r(), and ThreadSanitizer refuses nearly all of
// those addresses. These lie just under the program, where it allows them.
int rand_r(unsigned *seed) {
    return 0x350000 + (int)(++*seed % 0x4000);
}
#endif

#pragma GCC visibility pop
