// Reads the names of the simulator's effects.
#include "host/pipeline/sim/effects.h"

#include <stdio.h>
#include <string.h>

#include "base/array.h"
#include "base/names.h"

static const char separators[] = ", ";

// In the order of their bits.
static const char *const effect_names[] = {"people", "fences",       "glass", "polished-floor", "drift", "mixed-pixels",
                                           "dust",   "lost-returns", "body"};

hm_status hm_effects_parse(const char *names, unsigned *effects, hm_error *error) {
    *effects = 0;
    for (const char *at = names; *at; at += strspn(at, separators)) {
        const size_t length = strcspn(at, separators);
        char name[64];
        snprintf(name, sizeof name, "%.*s", (int)length, at);

        const int bit = hm_find_name(name, effect_names, HM_COUNT_OF(effect_names));
        if (bit < 0) {
            return hm_fail_input(error,
                                 "there is no effect \"%s\"; did you mean \"%s\"? The effects are people, fences, "
                                 "glass, polished-floor, drift, mixed-pixels, dust, lost-returns and body",
                                 name, hm_nearest_name(name, effect_names, HM_COUNT_OF(effect_names)));
        }

        *effects |= 1U << bit;
        at += length;
    }
    return HM_OK;
}
