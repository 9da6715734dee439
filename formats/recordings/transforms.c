// Looks up a transform by walking up from two frames to their nearest common ancestor.
#include "formats/recordings/transforms.h"

#include <assert.h>
#include <math.h>
#include <stdio.h>

enum {
    MAX_FRAMES = 4096,
    MAX_DEPTH = 64 // It also ends the walk if frames are each other's parents.
};

// Below this angle in radians, the sines of a spherical interpolation vanish and linear weights take their place.
static const double min_slerp_angle = 1e-6;

// The names of a frame, its parent, and so on up to the root.
typedef struct ancestry {
    const char *names[MAX_DEPTH];
    int count;
} ancestry;

void hm_frames_free(hm_frames *frames) {
    for (size_t i = 0; i < frames->count; i++) {
        hm_array_free(&frames->items[i].samples);
    }
    hm_array_free(frames);
}

static hm_frame *find_frame(const hm_frames *frames, const char *name) {
    for (size_t i = 0; i < frames->count; i++) {
        if (strcmp(frames->items[i].name, name) == 0) {
            return &frames->items[i];
        }
    }
    return NULL;
}

static hm_status append_frame(hm_frames *frames, const char *parent, const char *name, bool is_static,
                              hm_error *error) {
    if (frames->count == MAX_FRAMES) {
        return hm_fail(error, HM_ERROR_LIMIT, "it has more than the limit of %d frames", MAX_FRAMES);
    }

    hm_frame frame = {.is_static = is_static};
    snprintf(frame.name, sizeof frame.name, "%s", name);
    snprintf(frame.parent, sizeof frame.parent, "%s", parent);
    HM_TRY_ALLOC(hm_array_push(frames, frame), error);
    return HM_OK;
}

hm_status hm_frames_add(hm_frames *frames, const char *parent, const char *child, bool is_static,
                        const hm_transform *sample, hm_error *error) {
    // tf itself drops an invalid transform too.
    hm_pose ignored;
    if (hm_pose_from_quaternion(sample->position, sample->wxyz, &ignored, NULL) != HM_OK) {
        return HM_OK;
    }

    hm_frame *frame = find_frame(frames, child);
    if (!frame) {
        HM_TRY(append_frame(frames, parent, child, is_static, error));
        frame = &frames->items[frames->count - 1];
    }
    if (strcmp(frame->parent, parent) == 0) {
        HM_TRY_ALLOC(hm_array_push(&frame->samples, *sample), error);
    }
    return HM_OK;
}

static int order_by_time(const void *a, const void *b) {
    const hm_transform *first = a, *second = b;
    return HM_ORDER(first->time_ns, second->time_ns);
}

void hm_frames_sort(hm_frames *frames) {
    for (size_t i = 0; i < frames->count; i++) {
        hm_array_sort(&frames->items[i].samples, order_by_time);
    }
}

static ancestry ancestry_of(const hm_frames *frames, const char *name) {
    ancestry chain = {.names = {name}, .count = 1};
    const hm_frame *frame = find_frame(frames, name);
    while (frame && chain.count < MAX_DEPTH) {
        chain.names[chain.count++] = frame->parent;
        frame = find_frame(frames, frame->parent);
    }
    return chain;
}

// The number of steps up to the named frame, or -1 if it is not in the chain.
static int steps_up_to(const ancestry *chain, const char *name) {
    for (int steps = 0; steps < chain->count; steps++) {
        if (strcmp(chain->names[steps], name) == 0) {
            return steps;
        }
    }
    return -1;
}

const char *hm_frames_fixed(const hm_frames *frames, const char *name) {
    const ancestry chain = ancestry_of(frames, name);
    const int steps_to_map = steps_up_to(&chain, "map");
    return chain.names[steps_to_map >= 0 ? steps_to_map : chain.count - 1];
}

// Spherical linear interpolation of quaternions, along the shorter arc.
static void slerp(const double a[4], const double b[4], double share, double result[4]) {
    double cosine = 0;
    for (int i = 0; i < 4; i++) {
        cosine += a[i] * b[i];
    }
    const double angle = acos(fmin(fabs(cosine), 1));

    double weight_a = 1 - share, weight_b = share;
    if (angle > min_slerp_angle) {
        weight_a = sin(weight_a * angle);
        weight_b = sin(weight_b * angle);
    }
    weight_b = copysign(weight_b, cosine);

    double length = 0;
    for (int i = 0; i < 4; i++) {
        result[i] = weight_a * a[i] + weight_b * b[i];
        length = hypot(length, result[i]);
    }
    for (int i = 0; i < 4; i++) {
        result[i] /= length;
    }
}

hm_pose hm_transform_interpolate(const hm_transform *a, const hm_transform *b, double share) {
    double position[3], wxyz[4];
    for (int axis = 0; axis < 3; axis++) {
        position[axis] = (1 - share) * a->position[axis] + share * b->position[axis];
    }
    slerp(a->wxyz, b->wxyz, share, wxyz);

    hm_pose pose = hm_pose_identity();
    hm_pose_from_quaternion(position, wxyz, &pose, NULL);
    return pose;
}

// The frame's pose in its parent. Notes in the look-up if the frame moves, and if its samples do not cover the time.
static hm_pose pose_at(const hm_frame *frame, int64_t time_ns, hm_frame_lookup *lookup) {
    assert(frame->samples.count > 0);
    const hm_transform *samples = frame->samples.items, *last = &samples[frame->samples.count - 1];
    if (frame->is_static) {
        return hm_transform_interpolate(last, last, 0);
    }

    lookup->has_moving_frame = true;
    lookup->first_ns = samples[0].time_ns > lookup->first_ns ? samples[0].time_ns : lookup->first_ns;
    lookup->last_ns = last->time_ns < lookup->last_ns ? last->time_ns : lookup->last_ns;
    if (time_ns < samples[0].time_ns || time_ns >= last->time_ns) {
        lookup->covers_time = lookup->covers_time && time_ns == last->time_ns;
        return hm_transform_interpolate(last, last, 0);
    }

    // Bisect, keeping samples[before].time_ns <= time_ns < samples[after].time_ns.
    size_t before = 0, after = frame->samples.count - 1;
    while (after - before > 1) {
        const size_t middle = (before + after) / 2;
        if (samples[middle].time_ns <= time_ns) {
            before = middle;
        } else {
            after = middle;
        }
    }

    const int64_t elapsed_ns = time_ns - samples[before].time_ns;
    const int64_t interval_ns = samples[after].time_ns - samples[before].time_ns;
    return hm_transform_interpolate(&samples[before], &samples[after], (double)elapsed_ns / (double)interval_ns);
}

// The pose of a chain's first frame in its ancestor so many steps up.
static hm_pose pose_in_ancestor(const hm_frames *frames, const ancestry *chain, int steps, int64_t time_ns,
                                hm_frame_lookup *lookup) {
    hm_pose pose = hm_pose_identity();
    for (int i = 0; i < steps; i++) {
        // A frame has no samples only if memory ran out for its first.
        const hm_frame *frame = find_frame(frames, chain->names[i]);
        if (frame && frame->samples.count > 0) {
            const hm_pose parent_from_child = pose_at(frame, time_ns, lookup);
            pose = hm_pose_multiply(&parent_from_child, &pose);
        }
    }
    return pose;
}

hm_status hm_frames_look_up(const hm_frames *frames, const char *target, const char *source, int64_t time_ns,
                            hm_frame_lookup *lookup, hm_error *error) {
    const ancestry source_chain = ancestry_of(frames, source), target_chain = ancestry_of(frames, target);
    for (int source_steps = 0; source_steps < source_chain.count; source_steps++) {
        const int target_steps = steps_up_to(&target_chain, source_chain.names[source_steps]);
        if (target_steps < 0) {
            continue;
        }

        *lookup = (hm_frame_lookup){.covers_time = true, .first_ns = INT64_MIN, .last_ns = INT64_MAX};
        const hm_pose common_from_source = pose_in_ancestor(frames, &source_chain, source_steps, time_ns, lookup);
        const hm_pose common_from_target = pose_in_ancestor(frames, &target_chain, target_steps, time_ns, lookup);
        const hm_pose target_from_common = hm_pose_inverse(&common_from_target);
        lookup->target_from_source = hm_pose_multiply(&target_from_common, &common_from_source);
        return HM_OK;
    }

    return hm_fail_input(error, "its transforms do not lead from \"%s\" to \"%s\"; they end at \"%s\"", source, target,
                         hm_frames_fixed(frames, source));
}
