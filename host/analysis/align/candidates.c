// Refines, rates and thins out a registration's candidates.
#include "host/analysis/align/candidates.h"

#include <assert.h>

// The points of a fit and its steps. A coarse stage needs few points, but has farther to go.
enum { COARSE_POINTS = 500, FINE_POINTS = 8000, COARSE_STEPS = 12, FINE_STEPS = 6 };

// A motion whose information is below this share of the weight is unconstrained.
static const double weakest_share = 0.005;
// The lever is at least a centimetre, so that dividing by it is safe.
static const double least_squared_lever = 1e-4;

// Triangles have sides, so points that are matched with them say which way they face.
static bool take_points(hm_fitter *fitter) {
    const hm_structure *source = fitter->pair.source;
    if (fitter->icp.batch.surfaces.surfels || !source->is_oriented) {
        return hm_surfel_map_centres(&source->surfels, &fitter->points);
    }

    if (!hm_array_resize(&fitter->points, source->samples.count)) {
        return false;
    }
    for (size_t i = 0; i < source->samples.count; i++) {
        memcpy(fitter->points.items[i].at, source->samples.items[i].at, sizeof(float[3]));
        memcpy(fitter->points.items[i].toward, source->samples.items[i].normal, sizeof(float[3]));
    }
    return true;
}

hm_status hm_fitter_begin(hm_fitter *fitter, hm_error *error) {
    fitter->icp.batch.surfaces = hm_structure_surfaces(fitter->pair.target);
    HM_TRY_ALLOC(take_points(fitter), error);

    const size_t count = fitter->points.count;
    hm_pivot_sums sums = {0};
    for (size_t i = 0; i < count; i++) {
        hm_pivot_sums_add(&sums, fitter->points.items[i].at, count);
    }
    fitter->blank = (hm_fit){.pose = hm_pose_identity(), .count = (uint32_t)count};
    hm_fit_set_pivot(&fitter->blank, &sums, least_squared_lever);

    hm_icp_use_points(&fitter->icp, &fitter->points);
    return HM_OK;
}

void hm_fitter_free(hm_fitter *fitter) {
    hm_icp_free(&fitter->icp);
    hm_array_free(&fitter->points);
    hm_array_free(&fitter->fits);
}

hm_icp_stage hm_fitter_stage(const hm_fitter *fitter, int level) {
    assert(level <= HM_COARSEST_LEVEL);

    // The scale is a quarter of the level's cell, so that the reach is one cell. It stays above the noise, or the
    // robust weight would take good points for outliers.
    const double scale = fmax(ldexp(fitter->pair.edge, level - 2), 1.5 * fitter->pair.noise);
    hm_icp_stage stage = {.scale = scale,
                          .reach = 4 * scale,
                          .slack = scale,
                          .most_points = FINE_POINTS,
                          .most_steps = FINE_STEPS,
                          .weakest = weakest_share};

    if (level >= 0) {
        // The points double every second level.
        stage.most_points = (uint32_t)COARSE_POINTS << ((HM_COARSEST_LEVEL - level) / 2);
        stage.most_steps = COARSE_STEPS;
    }
    return stage;
}

hm_status hm_candidates_add(const hm_fitter *fitter, hm_candidates *candidates, const hm_pose *pose, hm_error *error) {
    hm_candidate candidate = {.fit = fitter->blank};
    candidate.fit.pose = *pose;
    HM_TRY_ALLOC(hm_array_push(candidates, candidate), error);
    return HM_OK;
}

hm_status hm_candidates_step(hm_fitter *fitter, hm_candidates *candidates, int level, const hm_icp_stage *stage,
                             hm_error *error) {
    if (candidates->count == 0) {
        return HM_OK;
    }

    HM_TRY_ALLOC(hm_array_resize(&fitter->fits, candidates->count), error);
    for (size_t i = 0; i < candidates->count; i++) {
        fitter->fits.items[i] = candidates->items[i].fit;
        fitter->fits.items[i].root = fitter->icp.batch.surfaces.surfels ? (uint32_t)hm_max(level, 0) : 0;
    }

    HM_TRY(hm_icp_run(&fitter->icp, fitter->fits.items, fitter->fits.count, stage, error));
    for (size_t i = 0; i < candidates->count; i++) {
        candidates->items[i].fit = fitter->fits.items[i];
    }
    return HM_OK;
}

hm_status hm_candidates_refine(hm_fitter *fitter, hm_candidates *candidates, int coarsest, int finest,
                               hm_error *error) {
    for (int level = coarsest; level >= finest; level--) {
        const hm_icp_stage stage = hm_fitter_stage(fitter, level);
        HM_TRY(hm_candidates_step(fitter, candidates, level, &stage, error));
    }
    return HM_OK;
}

typedef struct rating_task {
    const hm_structure_pair *pair;
    hm_candidate *candidates;
    size_t samples;
} rating_task;

static void rate_range(void *user, size_t begin, size_t end, int worker) {
    (void)worker;
    const rating_task *task = user;
    for (size_t i = begin; i < end; i++) {
        task->candidates[i].rating = hm_rate_pose(task->pair, &task->candidates[i].fit.pose, task->samples);
    }
}

void hm_candidates_rate(const hm_fitter *fitter, hm_candidates *candidates, size_t samples) {
    rating_task task = {&fitter->pair, candidates->items, samples};
    hm_parallel_for(fitter->icp.context->pool, candidates->count, 1, rate_range, &task);
}

double hm_fit_distance(const hm_fit *fit, const hm_pose *other) {
    double distance = 0;
    for (int i = 0; i < 6; i++) {
        double point[3] = {fit->pivot[0], fit->pivot[1], fit->pivot[2]};
        point[i / 2] += i % 2 ? fit->lever : -fit->lever;

        double by_fit[3], by_other[3];
        hm_pose_apply(&fit->pose, point, by_fit);
        hm_pose_apply(other, point, by_other);
        distance = fmax(distance, hm_distance(by_fit, by_other));
    }
    return distance;
}

void hm_candidates_keep_best(hm_candidates *candidates, size_t most, double distance) {
    hm_candidate *items = candidates->items;
    size_t count = candidates->count, kept = 0;
    for (; kept < most && kept < count; kept++) {
        size_t best = kept;
        for (size_t i = kept; i < count; i++) {
            if (items[i].rating.score > items[best].rating.score) {
                best = i;
            }
        }
        const hm_candidate chosen = items[best];
        items[best] = items[kept];
        items[kept] = chosen;

        for (size_t i = count - 1; i > kept; i--) {
            if (hm_fit_distance(&chosen.fit, &items[i].fit.pose) < distance) {
                items[i] = items[--count];
            }
        }
    }
    candidates->count = kept;
}
