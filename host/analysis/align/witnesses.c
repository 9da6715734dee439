// Judges each sample at two poses, and counts or locates those that are judged differently.
#include "host/analysis/align/witnesses.h"

// Two poses are compared on so many samples of each side, and a spread is measured on so many of the source.
enum { MOST_COMPARED = 30000, MOST_SPREAD_SAMPLES = 4000 };
// A pose wins if it has so many times the other's witnesses, and so many more, which is more than a person gives.
static const double decisive_factor = 3, decisive_margin = 8;

typedef struct testimonies {
    double for_pose, for_rival;
    double against_pose; // the samples that conflict at it, whatever they do at the rival
} testimonies;

// A twin has no free space. But it has the whole building, so what it lacks speaks against a pose as long as another
// pose finds it there.
static bool speaks_against(const hm_sample_test *test, hm_sample_verdict verdict) {
    return verdict == HM_SAMPLE_CONFLICTS || (verdict == HM_SAMPLE_UNOBSERVED && hm_is_of_twin(test->to));
}

static void hear_samples(const hm_sample_test *at_pose, const hm_sample_test *at_rival, testimonies *counts) {
    const hm_structure *from = at_pose->from;
    for (size_t i = 0, used = 0; i < from->samples.count && used < MOST_COMPARED; i++) {
        const hm_sample_verdict first = hm_judge_sample(at_pose, &from->samples.items[i]);
        if (first != HM_SAMPLE_AGREES && !speaks_against(at_pose, first)) {
            continue;
        }
        used++;

        const hm_sample_verdict second = hm_judge_sample(at_rival, &from->samples.items[i]);
        counts->for_pose += first == HM_SAMPLE_AGREES && speaks_against(at_rival, second);
        counts->for_rival += first != HM_SAMPLE_AGREES && second == HM_SAMPLE_AGREES;
        counts->against_pose += first == HM_SAMPLE_CONFLICTS;
    }
}

bool hm_pose_beats(const hm_structure_pair *pair, const hm_pose *pose, bool is_clean, const hm_pose *rival) {
    const hm_sample_test of_source[2] = {hm_test_of_source(pair, pose), hm_test_of_source(pair, rival)};
    const hm_sample_test of_target[2] = {hm_test_of_target(pair, pose), hm_test_of_target(pair, rival)};
    testimonies counts = {0};
    hear_samples(&of_source[0], &of_source[1], &counts);
    hear_samples(&of_target[0], &of_target[1], &counts);

    const double by_chance = is_clean ? 0 : counts.against_pose;
    return counts.for_pose >= decisive_factor * counts.for_rival + decisive_margin + by_chance;
}

typedef struct sample_list {
    size_t count;
    const hm_surface_sample *items[MOST_SPREAD_SAMPLES];
} sample_list;

static double spread_of(const sample_list *list, bool is_oriented) {
    // The mean cosine between a normal and the way out from the middle, above which the samples enclose one solid.
    static const double most_outwardness = 0.5;

    double middle[2] = {0, 0};
    for (size_t i = 0; i < list->count; i++) {
        middle[0] += list->items[i]->at[0] / (double)list->count;
        middle[1] += list->items[i]->at[1] / (double)list->count;
    }

    float distances[MOST_SPREAD_SAMPLES];
    double outwardness = 0;
    for (size_t i = 0; i < list->count; i++) {
        const hm_surface_sample *sample = list->items[i];
        const double x = sample->at[0] - middle[0], y = sample->at[1] - middle[1];
        distances[i] = (float)hypot(x, y);
        outwardness += (x * sample->normal[0] + y * sample->normal[1]) / fmax(distances[i], 1e-6) / (double)list->count;
    }
    if (list->count == 0 || (is_oriented && outwardness > most_outwardness)) {
        return 0;
    }

    qsort(distances, list->count, sizeof *distances, hm_order_floats);
    return distances[list->count / 2];
}

// How far the other pose puts a sample from the plane that it has at the first. It is 0 for a move that is nearly
// along the plane, since the normal's error may be all of that.
static double offset_of(const hm_surface_sample *sample, const hm_pose *pose, const hm_pose *other) {
    const double point[3] = {sample->at[0], sample->at[1], sample->at[2]};
    double normal[3] = {sample->normal[0], sample->normal[1], sample->normal[2]}, here[3], there[3];
    hm_pose_rotate(pose, normal, normal);
    hm_pose_apply(pose, point, here);
    hm_pose_apply(other, point, there);

    static const double least_share = 0.25;
    const double offset = fabs(hm_dot(normal, there) - hm_dot(normal, here));
    return offset >= least_share * hm_distance(here, there) ? offset : 0;
}

double hm_witness_spread(const hm_structure_pair *pair, const hm_pose *pose, const hm_pose *other,
                         double least_offset) {
    const hm_sample_test at_pose = hm_test_of_source(pair, pose), at_other = hm_test_of_source(pair, other);
    sample_list certain = {0}, possible = {0};
    size_t on_other_walls = 0;
    for (size_t i = 0; i < pair->source->samples.count && i < MOST_SPREAD_SAMPLES; i++) {
        const hm_surface_sample *sample = &pair->source->samples.items[i];
        const double offset = offset_of(sample, pose, other);
        if (offset < least_offset || hm_judge_sample(&at_pose, sample) != HM_SAMPLE_AGREES) {
            continue;
        }

        const bool is_on_its_own_wall = offset <= 2 * at_pose.tolerance;
        const hm_sample_verdict there = hm_judge_sample(&at_other, sample);
        if (!is_on_its_own_wall && there == HM_SAMPLE_AGREES) {
            on_other_walls++;
            continue;
        }
        possible.items[possible.count++] = sample;
        if (is_on_its_own_wall || speaks_against(&at_other, there)) {
            certain.items[certain.count++] = sample;
        }
    }

    // Where the other pose puts most walls onto other walls, it probably does so in unobserved space too.
    const bool is_symmetric = on_other_walls > possible.count;
    return spread_of(is_symmetric ? &certain : &possible, pair->source->is_oriented);
}

double hm_conflict_spread(const hm_structure_pair *pair, const hm_pose *pose) {
    const hm_sample_test test = hm_test_of_source(pair, pose);
    sample_list conflicts = {0};
    for (size_t i = 0; i < pair->source->samples.count && i < MOST_SPREAD_SAMPLES; i++) {
        if (hm_judge_sample(&test, &pair->source->samples.items[i]) == HM_SAMPLE_CONFLICTS) {
            conflicts.items[conflicts.count++] = &pair->source->samples.items[i];
        }
    }
    return spread_of(&conflicts, pair->source->is_oriented);
}
