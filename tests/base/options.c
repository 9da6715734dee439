// Structs that begin with their size, as a caller that was built against an older or a newer release passes them.
#include "base/options.h"

#include "tests/support/support.h"

typedef struct older_options {
    size_t size;
    double first;
} older_options;

typedef struct newer_options {
    size_t size;
    double first, added;
} newer_options;

Test(sized, an_older_struct_leaves_the_defaults_of_newer_fields) {
    const older_options given = {sizeof given, 1};
    newer_options chosen = {sizeof chosen, 2, 3};
    hm_copy_sized(&chosen, &given);
    REQUIRE(chosen.size == sizeof chosen && chosen.first == 1 && chosen.added == 3);
}

Test(sized, nothing_is_written_beyond_an_older_struct) {
    const newer_options result = {sizeof result, 1, 2};
    newer_options callers = {sizeof(older_options), 3, 4};
    hm_copy_sized(&callers, &result);
    REQUIRE(callers.size == sizeof(older_options) && callers.first == 1 && callers.added == 4);
}
