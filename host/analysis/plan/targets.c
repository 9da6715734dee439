// The list of targets.
#include "host/analysis/plan/targets.h"

void hm_targets_free(hm_targets *targets) {
    hm_array_free(&targets->aims);
    hm_array_free(&targets->objects);
    hm_array_free(&targets->words);
}

static void push(hm_targets *targets, hm_visibility_target aim, uint32_t object) {
    targets->exhausted |= !hm_array_push(&targets->aims, aim) || !hm_array_push(&targets->objects, object);
}

void hm_targets_add(hm_targets *targets, const double point[3], const double normal[3], hm_facing facing,
                    uint32_t object) {
    hm_visibility_target aim = {.facing = (int32_t)facing};
    for (int axis = 0; axis < 3; axis++) {
        aim.at[axis] = (float)(point[axis] / targets->map->resolution - (double)hm_key_corner(targets->base, axis));
        aim.normal[axis] = normal ? (float)normal[axis] : 0;
    }
    push(targets, aim, object);
}

void hm_targets_close(hm_targets *targets, hm_purpose purpose, double weight) {
    while (targets->aims.count % 64 != 0 && !targets->exhausted) {
        push(targets, (hm_visibility_target){.facing = HM_FACES_NOWHERE}, HM_NO_OBJECT);
    }
    while (64 * targets->words.count < targets->aims.count && !targets->exhausted) {
        targets->exhausted =
            !hm_array_push(&targets->words, ((hm_target_word){purpose, purpose < HM_FOR_NAMING ? weight : 0}));
    }
}

void hm_target_point(const hm_targets *targets, size_t index, double point[3]) {
    for (int axis = 0; axis < 3; axis++) {
        point[axis] = (targets->aims.items[index].at[axis] + (double)hm_key_corner(targets->base, axis)) *
                      targets->map->resolution;
    }
}
