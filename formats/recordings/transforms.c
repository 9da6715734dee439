// Walks up from two frames to where they meet.
#include "formats/recordings/transforms.h"

#include <math.h>
#include <stdio.h>

enum { MOST_FRAMES = 4096, DEEPEST = 64 };

void hm_frames_free(hm_frames *frames) {
    for (size_t i = 0; i < frames->count; i++) {
        hm_array_free(&frames->items[i].samples);
    }
    hm_array_free(frames);
}

static hm_frame *find(const hm_frames *frames, const char *name) {
    for (size_t i = 0; i < frames->count; i++) {
        if (strcmp(frames->items[i].name, name) == 0) {
            return &frames->items[i];
        }
    }
    return NULL;
}

hm_status hm_frames_add(hm_frames *frames, const char *parent, const char *child, bool is_static,
                        const hm_transform *sample, hm_error *error) {
    hm_pose ignored;
    if (hm_pose_from_quaternion(sample->position, sample->wxyz, &ignored, NULL) != HM_OK) {
        return HM_OK; // as tf itself does with a transform that is none
    }
    hm_frame *frame = find(frames, child);
    if (!frame) {
        if (frames->count == MOST_FRAMES) {
            return hm_fail(error, HM_ERROR_LIMIT, "it has more than the limit of %d frames", MOST_FRAMES);
        }
        if (!hm_array_push(frames, (hm_frame){.is_static = is_static})) {
            return hm_fail_memory(error);
        }
        frame = &frames->items[frames->count - 1];
        snprintf(frame->name, sizeof frame->name, "%s", child);
        snprintf(frame->parent, sizeof frame->parent, "%s", parent);
    }
    // A frame keeps its first parent. Under another, its times are simply not known.
    return strcmp(frame->parent, parent) != 0 || hm_array_push(&frame->samples, *sample) ? HM_OK
                                                                                         : hm_fail_memory(error);
}

static int order_times(const void *a, const void *b) {
    return HM_ORDER(((const hm_transform *)a)->time, ((const hm_transform *)b)->time);
}

void hm_frames_sort(hm_frames *frames) {
    for (size_t i = 0; i < frames->count; i++) {
        hm_array_sort(&frames->items[i].samples, order_times);
    }
}

// The frame's name and those of its ancestors. Returns their number.
static int list_ancestors(const hm_frames *frames, const char *name, const char *names[DEEPEST]) {
    int count = 0;
    for (const hm_frame *frame = NULL; count < DEEPEST && name; name = frame ? frame->parent : NULL) {
        names[count++] = name;
        frame = find(frames, name);
    }
    return count;
}

const char *hm_frames_fixed(const hm_frames *frames, const char *name) {
    const char *names[DEEPEST] = {name};
    const int count = list_ancestors(frames, name, names);
    for (int i = 0; i < count; i++) {
        name = strcmp(name, "map") == 0 ? name : names[i];
    }
    return name;
}

// Along the shorter arc, at a steady rate.
static hm_pose interpolate(const hm_transform *a, const hm_transform *b, double share) {
    double cosine = 0, position[3], wxyz[4], length = 0;
    for (int i = 0; i < 4; i++) {
        cosine += a->wxyz[i] * b->wxyz[i];
    }
    const double angle = acos(fmin(fabs(cosine), 1));
    const double from_a = angle > 1e-6 ? sin((1 - share) * angle) : 1 - share,
                 from_b = copysign(angle > 1e-6 ? sin(share * angle) : share, cosine);
    for (int i = 0; i < 4; i++) {
        wxyz[i] = from_a * a->wxyz[i] + from_b * b->wxyz[i];
        length = hypot(length, wxyz[i]);
    }
    for (int i = 0; i < 4; i++) {
        wxyz[i] /= length;
        position[i % 3] = (1 - share) * a->position[i % 3] + share * b->position[i % 3];
    }
    hm_pose pose = hm_pose_identity();
    hm_pose_from_quaternion(position, wxyz, &pose, NULL);
    return pose;
}

static hm_pose pose_at(const hm_frame *frame, int64_t time, hm_lookup *result) {
    const hm_transform *samples = frame->samples.items;
    size_t low = 0, high = frame->samples.count - 1;
    result->moves = result->moves || !frame->is_static;
    if (frame->is_static || time < samples[low].time || time >= samples[high].time) {
        result->is_in_time = result->is_in_time && (frame->is_static || time == samples[high].time);
        return interpolate(&samples[high], &samples[high], 0);
    }
    while (high - low > 1) {
        *(samples[(low + high) / 2].time <= time ? &low : &high) = (low + high) / 2;
    }
    return interpolate(&samples[low], &samples[high],
                       (double)(time - samples[low].time) / (double)(samples[high].time - samples[low].time));
}

static hm_pose climb(const hm_frames *frames, const char *const *names, int steps, int64_t time, hm_lookup *result) {
    hm_pose pose = hm_pose_identity();
    for (int i = 0; i < steps && names[i]; i++) {
        const hm_frame *frame = find(frames, names[i]);
        const hm_pose parent_from_child =
            frame && frame->samples.count > 0 ? pose_at(frame, time, result) : hm_pose_identity();
        pose = hm_pose_multiply(&parent_from_child, &pose);
    }
    return pose;
}

hm_status hm_frames_look_up(const hm_frames *frames, const char *target, const char *source, int64_t time,
                            hm_lookup *result, hm_error *error) {
    const char *above_source[DEEPEST] = {0}, *above_target[DEEPEST] = {0};
    const int source_count = list_ancestors(frames, source, above_source),
              target_count = list_ancestors(frames, target, above_target);
    for (int i = 0; i < source_count * target_count; i++) {
        if (strcmp(above_source[i / target_count], above_target[i % target_count]) == 0) {
            *result = (hm_lookup){.is_in_time = true};
            const hm_pose common_from_source = climb(frames, above_source, i / target_count, time, result);
            const hm_pose common_from_target = climb(frames, above_target, i % target_count, time, result);
            const hm_pose target_from_common = hm_pose_inverse(&common_from_target);
            result->pose = hm_pose_multiply(&target_from_common, &common_from_source);
            return HM_OK;
        }
    }
    return hm_fail_input(error, "its transforms do not lead from \"%s\" to \"%s\"; they end at \"%s\"", source, target,
                         hm_frames_fixed(frames, source));
}
