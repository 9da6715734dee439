// Keeps the list of targets.
#include "host/analysis/plan/targets.h"

void hm_targets_free(hm_targets *targets) {
    hm_array_free(&targets->samples);
    hm_array_free(&targets->objects);
    hm_array_free(&targets->words);
}

static void push(hm_targets *targets, hm_visibility_target target, uint32_t object) {
    if (!hm_array_push(&targets->samples, target) || !hm_array_push(&targets->objects, object)) {
        targets->exhausted = true;
    }
}

void hm_targets_add(hm_targets *targets, const double point[3], const double normal[3], hm_facing facing,
                    uint32_t object) {
    hm_visibility_target target = {.facing = (int32_t)facing};
    for (int axis = 0; axis < 3; axis++) {
        target.at[axis] = (float)(point[axis] / targets->map->resolution - (double)hm_key_corner(targets->base, axis));
        target.normal[axis] = normal ? (float)normal[axis] : 0;
    }
    push(targets, target, object);
}

void hm_targets_end_run(hm_targets *targets, hm_purpose purpose, double weight) {
    while (targets->samples.count % HM_TARGETS_PER_WORD != 0 && !targets->exhausted) {
        push(targets, (hm_visibility_target){.facing = HM_FACES_NOWHERE}, HM_NO_OBJECT);
    }

    const bool has_weight = purpose != HM_FOR_NAMING && purpose != HM_FOR_OVERLAP;
    const hm_target_word word = {purpose, has_weight ? weight : 0};
    while (HM_TARGETS_PER_WORD * targets->words.count < targets->samples.count && !targets->exhausted) {
        targets->exhausted = !hm_array_push(&targets->words, word);
    }
}

void hm_target_point(const hm_targets *targets, size_t index, double point[3]) {
    for (int axis = 0; axis < 3; axis++) {
        const double voxels = targets->samples.items[index].at[axis] + (double)hm_key_corner(targets->base, axis);
        point[axis] = voxels * targets->map->resolution;
    }
}
